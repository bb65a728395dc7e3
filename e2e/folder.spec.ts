import { open } from 'node:fs/promises';
import { expect, test } from './support/fixtures';
import { project, sudo } from './support/install';

const LOCKED = 'echo password | zfs create -o encryption=on -o keyformat=passphrase';
const python = (script) => `python3 -c '${script}'`;

test.beforeEach(({ box }) => box.sh('zpool create tank "$1"', box.file('a', 2 ** 30)));

test("programs' habits hold", async ({ box }) => {
  const { status, stdout } = await box.attempt('"$1/e2e/support/habits.sh" $MNT/tank', project);
  expect([status, stdout.match(/^ok/gm).length], stdout).toEqual([0, 28]);
});

test('a file is one file under every name, and no other file has its number', async ({ box }) => {
  await test.step('a copy onto itself is refused, however it is spelled', async () => {
    await box.sh(
      'zfs create -o casesensitivity=insensitive -o normalization=formD tank/mac; zfs create -o normalization=formD tank/accents',
    );
    const pairs = [
      ['f', 'link'],
      ['mac/photo.JPG', 'mac/photo.jpg'],
      ['accents/\u00e9', 'accents/e\u0301'],
    ];
    await box.sh('cd $MNT/tank; touch f; ln f link');
    for (const pair of pairs) {
      expect(await box.refusal('cd $MNT/tank; echo precious > "$1"; cp "$1" "$2"', ...pair)).toContain('same file');
      expect(await box.sh('cat "$MNT/tank/$1"', pair[1])).toBe('precious');
    }
    expect(await box.refusal('cd $MNT/tank/mac; exec 3<photo.JPG; rm PHOTO.jpg; stat photo.JPG')).toContain(
      'No such file',
    );
  });

  await test.step('snapshots and clones have numbers of their own, and views share them', async () => {
    await box.sh('zfs snapshot tank@s; zfs clone tank@s tank/clone; poolbar mount tank/clone view');
    const numbers = await box.sh('cd $MNT/tank; stat -c %i . mac clone .zfs/snapshot/s f clone/f .zfs/snapshot/s/f');
    expect(new Set(numbers.split('\n')).size).toBe(7);
    expect(await box.sh('stat -c %i view/link; poolbar unmount view')).toBe(numbers.split('\n')[5]);
  });
});

test("ZFS's own abilities and errors come through", async ({ box }) => {
  await box.sh('zfs create -o acltype=posix tank/acl; zfs create -o quota=8M tank/small');
  const inPool = (script) => box.sh(`cd $MNT/tank; ${script}`);
  await test.step('ACLs, inherited too', async () => {
    expect(await inPool('setfacl -d -m u:4242:rw acl; umask 077; touch acl/f; getfacl -cn acl/f')).toMatch(
      /^user:4242:rw-$/m,
    );
  });
  await test.step('a quota, in df and as an error', async () => {
    expect(await inPool('df --output=size -BM small | tail -n 1')).toBe('8M');
    expect(await box.refusal('dd if=/dev/urandom of=$MNT/tank/small/f bs=1M count=40 conv=fsync')).toContain('quota');
  });
  await test.step('a move into a child, and a copy that clones its blocks', async () => {
    await inPool(
      'head -c 4M /dev/urandom > big; mv big acl/; zpool sync; cp acl/big acl/copy; zpool sync; cmp acl/big acl/copy',
    );
    expect(Number(await box.sh('zpool get -Hpo value bclonesaved tank'))).toBeGreaterThan(4e6);
    expect(Number(await inPool('du -k acl/copy | cut -f1'))).toBeGreaterThan(4000);
  });
  await test.step('file flags, a swap, and a file that gets its name last', async () => {
    expect(await inPool('touch flagged; chattr +d flagged; lsattr flagged')).toMatch(/^-*d-* flagged/);
    const script = `import os, ctypes
file = os.open(".", os.O_TMPFILE | os.O_WRONLY); os.write(file, b"late")
libc = ctypes.CDLL(None)
assert libc.linkat(-100, b"/proc/self/fd/%d" % file, -100, b"named", 0x400) == 0
assert libc.renameat2(-100, b"named", -100, b"flagged", 2) == 0`;
    expect(await inPool(`${python(script)}; cat flagged`)).toBe('late');
  });
  await test.step('a deleted pipe and a deleted working folder stay usable', async () => {
    const script =
      'mkfifo p; exec 3<>p; rm p; mkdir gone; cd gone; rmdir ../gone; poolbar exec true; stat --cached=never -Lc %h /dev/fd/3 .';
    expect(await inPool(script)).toBe('0\n0');
  });
});

test('the host shows nothing stale after any command', async ({ box }) => {
  const look = () => box.sh('cd $MNT/tank/d; ls | xargs; cat f 2>/dev/null || :');
  await box.sh(`zfs create tank/d; cd $MNT/tank/d; echo one > f; touch -d 2020-01-01 f; zfs snapshot tank/d@1`);
  const change = 'cd $MNT/tank/d; echo two > f; touch -d 2020-01-01 f; touch new';
  const rewrites = {
    'a rollback': 'zfs rollback tank/d@1',
    'a rollback in the guest': 'poolbar exec zfs rollback tank/d@1',
    'a restore': 'poolbar restore $MNT/tank/d/f --from 1; poolbar exec rm $MNT/tank/d/new',
  };
  for (const [name, command] of Object.entries(rewrites)) {
    await test.step(name, async () => {
      await box.sh(change);
      expect(await look()).toBe('f new\ntwo');
      await box.sh(command);
      expect(await look()).toBe('f\none');
    });
  }
  await test.step('a receive', async () => {
    await box.sh(`zfs send tank/d@1 | zfs receive tank/copy; cat $MNT/tank/copy/f; (${change}); zfs snapshot tank/d@2`);
    expect(await box.sh('zfs send -i @1 tank/d@2 | zfs receive -F tank/copy; cat $MNT/tank/copy/f')).toBe('two');
  });
  await test.step('a lock and an unlock, with a look in between', async () => {
    await box.sh(`${LOCKED} tank/safe; echo secret > $MNT/tank/safe/f; cat $MNT/tank/safe/f; zfs unmount -u tank/safe`);
    expect(await box.sh('ls $MNT/tank/safe; cat $MNT/tank/safe/f 2>/dev/null || :')).toBe('');
    expect(await box.sh('echo password | zfs mount -l tank/safe; cat $MNT/tank/safe/f')).toBe('secret');
  });
  await test.step('a snapshot that is destroyed, and one that takes its name', async () => {
    expect(
      await box.refusal('ls $MNT/tank/d/.zfs/snapshot/2/; zfs destroy tank/d@2; ls $MNT/tank/d/.zfs/snapshot/2/'),
    ).toContain('No such file');
    expect(await box.sh('echo three > $MNT/tank/d/f; zfs snapshot tank/d@2; cat $MNT/tank/d/.zfs/snapshot/2/f')).toBe(
      'three',
    );
  });
  await test.step('a write through another view, and a visible .zfs', async () => {
    await box.sh('poolbar mount tank/d view; cat view/f; echo other > $MNT/tank/d/f');
    await expect.poll(() => box.sh('cat view/f')).toBe('other');
    expect(await box.sh('ls -A view >&2; zfs set snapdir=visible tank/d; ls -A view; poolbar unmount view')).toContain(
      '.zfs',
    );
  });
  await test.step('a shell keeps its working folder', async () => {
    expect(await box.sh('mkdir $MNT/tank/here; cd $MNT/tank/here; poolbar exec true; /bin/pwd')).toBe(
      `${box.mnt}/tank/here`,
    );
  });
});

test('what is absent from a new folder or file shows once it comes, by whatever way', async ({ box }) => {
  await box.sh('zfs create -o normalization=formD tank/formd; zfs create -o casesensitivity=insensitive tank/any');
  const ways = [
    ...['touch d/x', 'mkdir d/x', 'mkfifo d/x', 'ln -s y d/x', 'ln y d/x', 'mv y d/x', 'touch d/w; mv d/w d/x'],
    ...['poolbar exec touch $PWD/d/x', 'zfs create -o mountpoint=/tank/d/x tank/x'],
  ];
  for (const way of ways) {
    // The host caches no name in a private folder, so each look is a request.
    const script = `cd $MNT/tank; rm -rf d; touch y; (umask 77; mkdir d); [ ! -e d/x ]; ${way}; stat -c %n d/x`;
    expect(await box.sh(script), way).toBe('d/x');
  }
  expect(
    await box.sh('cd $MNT/tank; mkdir {formd,any}/d; touch formd/d/\u212a any/d/k; ls {formd,any}/d/K | wc -l'),
  ).toBe('2');
  expect(await box.refusal(`cd $MNT/tank; mkdir long; stat long/${'x'.repeat(300)}`)).toContain('too long');

  const setLabel = `${sudo} setfattr -n security.label -v set`;
  const asked = (file) => `getfattr --only-values -n security.label ${file}`;
  await box.sh('poolbar mount tank view');
  for (const top of ['$MNT/tank', 'view']) {
    await box.sh(`rm -f $MNT/tank/f; touch $MNT/tank/f; ! ${asked('$MNT/tank/f')}; ${setLabel} ${top}/f`);
    await expect.poll(() => box.sh(`${asked('$MNT/tank/f')} || :`)).toBe('set');
  }
  await box.sh('poolbar unmount view');
});

test('what was just changed shows as ZFS has it, whatever changes it next', async ({ box }) => {
  await box.sh('poolbar mount tank view');
  expect(await box.sh('python3 "$1/e2e/support/fresh-attributes.py" $MNT/tank view', project)).toBe('24 agree');
  await box.sh('poolbar unmount view');

  await test.step('a new file has its blocks once the pool has synced', async () => {
    const script = 'cd $MNT/tank; head -c 1M /dev/urandom > f; du -k f >&2; zpool sync; du -k f | cut -f1';
    expect(Number(await box.sh(script))).toBeGreaterThan(1000);
  });
});

/** FS_IOC_SETFLAGS with FS_APPEND_FL. The guest has no chattr. */
const MAKE_APPEND_ONLY = 'open(my $file, "<", shift); ioctl($file, 0x40086602, my $flags = pack("q", 32)) or die $!';

test('a copy within one small file ends, and leaves its dataset free', async ({ box }) => {
  const copy = 'import os; f = os.open("f", os.O_RDWR); print(os.copy_file_range(f, f, 3, 0, 5000))';
  await box.sh('printf abc > $MNT/tank/f');
  expect(await box.sh('cd $MNT/tank; python3 -c "$1"; poolbar exec -- tail -c 3 $PWD/f', copy)).toBe('3\nabc');
});

test('an append-only file takes appends, and nothing from a mapping', async ({ box }) => {
  await box.sh('printf start > $MNT/tank/log; poolbar exec -- perl -e "$1" $MNT/tank/log', MAKE_APPEND_ONLY);
  const mapped = `import mmap, sys
with open(sys.argv[1], "a+b") as file, mmap.mmap(file.fileno(), 0) as view: view[0:1] = b"x"; view.flush()`;
  expect(await box.refusal('python3 -c "$1" $MNT/tank/log', mapped)).toMatch(/OSError|PermissionError/);
  expect(await box.sh('printf ,end >> $MNT/tank/log; poolbar exec cat $MNT/tank/log')).toBe('start,end');
});

test('what the host only remembers keeps no dataset busy, and an open file does', async ({ box }) => {
  await box.sh('zfs create tank/d; echo x > $MNT/tank/d/f; zfs snapshot tank/d@s; cat $MNT/tank/d/.zfs/snapshot/s/f');
  expect(await box.refusal('exec 3< $MNT/tank/d/f; zfs unmount tank/d')).toContain('busy');
  expect(
    await box.sh(
      'ls -R $MNT/tank >&2; zfs rename tank/d tank/e; cat $MNT/tank/e/f; zfs destroy -r tank/e; ls $MNT/tank',
    ),
  ).toMatch(/^x(\nd)?$/);
});

test('other users get what the permissions allow, whatever the host has cached', async ({ box }) => {
  box.afterTest(() => box.sh('chmod 700 ..'));
  await box.sh(`chmod 755 ..; cd $MNT/tank; mkdir private; mkdir -m 1777 shared; mkfifo -m 600 pipe
    for file in open closed team private/inner; do echo $file > $file; done; chmod 600 closed; chmod 640 team; chmod 700 private
    poolbar exec chgrp 777 $MNT/tank/team; cat open closed team private/inner`);
  const asOther = (groups, script) =>
    box.attempt(`cd $MNT/tank; ${sudo} setpriv --reuid 4242 --regid 4242 --groups ${groups} sh -c "$1"`, script);
  for (const refused of [
    'cat closed',
    'cat team',
    'stat private/inner',
    'echo >> open',
    'rm -f open',
    'true <> pipe',
  ]) {
    expect((await asOther(4242, refused)).stderr, refused).toContain('Permission denied');
  }
  await test.step('pipes differ from native ZFS as docs/folder.md says', async () => {
    await box.sh(`cd $MNT/tank; mkfifo -m 622 letterbox; mkfifo -m 0 theirs; poolbar exec chown 4242 $MNT/tank/theirs`);
    expect((await asOther(4242, 'exec 3<> letterbox; echo read >&3; head -n 1 <&3')).stdout).toBe('read\n');
    expect((await asOther(4242, 'chmod 600 theirs')).stderr).toContain('Permission denied');
  });
  expect((await asOther(777, 'cat open team; touch shared/mine; stat -c %u:%g shared/mine')).stdout).toBe(
    'open\nteam\n4242:4242\n',
  );
});

const VICTIMS = {
  relay: `kill -9 $(sed -n 's/.*"pid": \\([0-9]*\\).*/\\1/p' $POOLBAR_STATE_DIR/run/mounts.json)`,
  'file server': `poolbar exec -- sh -c 'kill -9 $(grep -lx file-server /proc/[0-9]*/comm | cut -d/ -f3)'`,
  'file server and its herald': `poolbar exec -- sh -c 'kill -9 $(grep -lx -e file-server -e folder-herald /proc/[0-9]*/comm | cut -d/ -f3)'`,
};
for (const [victim, kill] of Object.entries(VICTIMS)) {
  test(`a killed ${victim} gives programs an error, and the mount returns by itself`, async ({ box }) => {
    const file = await open(`${box.mnt}/tank/f`, 'w');
    await file.write('kept');
    await box.sh(kill);
    await expect(file.write('lost')).rejects.toThrow(/ENOTCONN|ECONNABORTED/);
    await file.close().catch((error) => expect(error.code).toBe('ENOTCONN'));
    await expect.poll(() => box.sh('cat $MNT/tank/f || :')).toBe('kept');
  });
}

test('more mounts than there are large buffers all carry large files', async ({ box }) => {
  await box.sh('head -c 6M /dev/urandom > data; for n in 1 2 3 4 5 6; do poolbar mount tank view$n; done');
  await box.sh('cp data view6/f; cmp data view5/f; cmp data view1/f');
  await test.step('also with the read-ahead that an ordinary user has', async () => {
    await box.sh(`echo 128 | ${sudo} tee /sys/class/bdi/$(mountpoint -d view2)/read_ahead_kb; cmp data view2/f`);
  });
  expect(
    await box.sh('for n in 1 2 3 4 5 6; do poolbar unmount view$n; done; ls view* 2>/dev/null || :'),
  ).not.toContain('f');
});
