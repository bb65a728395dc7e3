import { once } from 'node:events';
import { expect, test } from './support/fixtures';
import { startSshd } from './support/sshd';

const newest = (install, dataset) =>
  install.sh('zfs list -Hpt snapshot -s createtxg -o guid "$1" | tail -n 1', dataset);
const NOTE = "it's \\\\ 100% keep!this 😀\ntank\treadonly\tlocal\ton";
const TWO_POOLS = 'truncate -s 512M a b; zpool create tank a; zpool create vault b';

test('a backup is incremental, recursive and raw, and never overwrites unasked', async ({ box }) => {
  await test.step('the first backup', async () => {
    await box.sh(`${TWO_POOLS}; zfs create -o mountpoint=/data tank/data; echo one > $MNT/data/f; zfs snapshot tank/data@early
      echo password1 | zfs create -o encryption=on -o keyformat=passphrase tank/data/safe; poolbar backup -r tank/data vault/copies/data`);
    expect(await box.sh('zfs get -Ho value readonly,mounted,mountpoint,keystatus vault/copies/data/safe | xargs')).toBe(
      `on no ${box.mnt}/vault/copies/data/safe unavailable`,
    );
  });

  await test.step('an incremental one', async () => {
    // The bookmark carries the chain when every snapshot is gone.
    await box.sh('echo two > $MNT/data/f; zfs destroy tank/data@%; poolbar backup tank/data vault/copies/data');
    expect(await newest(box, 'vault/copies/data')).toBe(await newest(box, 'tank/data'));
    expect(
      await box.sh(
        'zfs mount vault/copies/data; cd $MNT/vault/copies/data; cat f .zfs/snapshot/early/f; zfs list -Ht bookmark tank/data | wc -l',
      ),
    ).toBe('two\none\n1');
  });

  await test.step('a target with data of its own', async () => {
    await box.sh('zfs snapshot vault/copies/data@nightly; poolbar backup tank/data vault/copies/data');
    await box.sh(`zfs list vault/copies/data@nightly; zfs set readonly=off vault/copies/data
      echo mine > $MNT/vault/copies/data/g; zfs snapshot vault/copies/data@theirs`);
    expect(await box.refusal('poolbar backup tank/data vault/copies/data')).toMatch(
      /1 snapshot of its own.*@theirs.*--force/s,
    );
    await box.sh('zfs list vault/copies/data@theirs; poolbar backup --force tank/data vault/copies/data');
    expect(await newest(box, 'vault/copies/data')).toBe(await newest(box, 'tank/data'));
    expect(
      await box.refusal('zfs create vault/other; echo mine > $MNT/vault/other/f; poolbar backup tank/data vault/other'),
    ).toContain('holds other data');
    expect(await box.sh('poolbar backup --force tank/data vault/other >&2; cat $MNT/vault/other-replaced-*/f')).toBe(
      'mine',
    );
  });

  await test.step('to and from a file', async () => {
    expect(
      await box.sh(
        'poolbar backup -r tank/data ./out.zfs >&2; poolbar backup ./out.zfs vault/back >&2; cat $MNT/vault/back/f',
      ),
    ).toBe('two');
    expect(await box.refusal('poolbar backup tank/data ./out.zfs')).toContain('already exists');
    expect(await box.refusal('head -c 2000 out.zfs > cut.zfs; poolbar backup ./cut.zfs vault/half')).toMatch(
      /cannot|stream/i,
    );
  });
});

test('a backup that is cut off resumes, or starts again when its snapshot is gone', async ({ box }) => {
  // Uncached data on a slow disk keeps the stream running until it is cut.
  await box.sh(`${TWO_POOLS}; zfs set primarycache=metadata tank`);
  for (const snapshotIsGone of [false, true]) {
    await test.step(snapshotIsGone ? 'it starts again' : 'it resumes', async () => {
      await box.sh(
        'poolbar exec -- sh -c "head -c 40M /dev/urandom > $MNT/tank/big; zpool sync; zinject -d $PWD/a -T read -D 400:1 tank"',
      );
      const allocated = async () => Number(await box.sh('zpool sync vault; zpool list -Hpo allocated vault'));
      const before = await allocated();
      const backup = box.spawn('poolbar', ['backup', 'tank', 'vault/copy']);
      await expect.poll(allocated, { intervals: [200], timeout: 120_000 }).toBeGreaterThan(before + 2 * 2 ** 20);
      backup.kill('SIGKILL');
      await once(backup, 'exit');
      await box.sh('poolbar exec -- zinject -c all');
      await expect.poll(() => box.sh('poolbar exec -- busybox pidof zfs || :')).toBe('');
      expect(await box.sh('zfs get -Ho value receive_resume_token vault/copy')).not.toBe('-');
      if (snapshotIsGone) await box.sh('zfs destroy "$(zfs list -Ht snapshot -s createtxg -o name tank | tail -n 1)"');
      await box.sh(
        'poolbar backup tank vault/copy; zfs mount vault/copy; poolbar exec -- cmp $MNT/tank/big $MNT/vault/copy/big; zfs unmount vault/copy',
      );
      expect(await box.sh('zpool history vault | grep -c "receive -A" || :')).toBe(snapshotIsGone ? '1' : '0');
    });
  }
});

test('over SSH, an unknown key is asked about, an agent logs in, and a changed key is refused', async ({
  box,
  newInstall,
}) => {
  const far = newInstall();
  await Promise.all([
    far.sh('zpool create remote "$1"', far.file('a')),
    box.sh('zpool create -O my:note="$2" tank "$1"; head -c 5M /dev/urandom > $MNT/tank/f', box.file('a'), NOTE),
  ]);
  await startSshd(box, far);
  far.spawn('ssh-agent', ['-D', '-a', `${far.work}/agent`]);
  const fingerprint = await far.sh('ssh-keygen -lf host-key | cut -d" " -f2');

  await test.step('an unknown key', async () => {
    expect(await box.refusal('poolbar backup tank nas:remote/tank')).toContain(`--trust ${fingerprint}`);
    await box.sh(
      'poolbar backup tank nas:remote/tank --trust "$1"; echo more >> $MNT/tank/f; ssh-keygen -qHf ~/.ssh/known_hosts; poolbar backup tank nas:remote/tank',
      fingerprint,
    );
    expect(await newest(far, 'remote/tank')).toBe(await newest(box, 'tank'));
    expect(await far.sh('zfs mount remote/tank; cksum < $MNT/remote/tank/f')).toBe(await box.sh('cksum < $MNT/tank/f'));
  });

  await test.step('a recovery and a verification', async () => {
    await box.sh('poolbar recover nas:remote/tank tank/back; cmp $MNT/tank/f $MNT/tank/back/f');
    expect(await box.sh('zfs get -Ho value my:note,readonly tank/back')).toBe(`${NOTE}\noff`);
    // OpenZFS before 2.2 can't send to /dev/null.
    await far.sh(`sed -i '1a [ ! /dev/stdout -ef /dev/null ] || exit 1' ../bin/zfs`);
    await box.sh('poolbar backup add tank nas:remote/tank --name far --when manual; poolbar verify far');
  });

  await test.step('a user who may not set properties', async () => {
    await far.sh(
      'zfs create remote/theirs; zfs allow -u 1234 create,mount,receive remote/theirs; poolbar exec -- chmod 666 /dev/zfs',
    );
    await far.shadowInGuest(
      'zfs',
      'case "$*" in receive*theirs*) exec setpriv --reuid 1234 /usr/sbin/zfs "$@" ;; esac; exec /usr/sbin/zfs "$@"',
    );
    expect(await box.refusal('poolbar backup tank/back nas:remote/theirs/copy')).toMatch(
      /zfs allow \S+ \S*userprop\S* remote\/theirs/,
    );
  });

  await test.step('an agent', async () => {
    await far.sh('SSH_AUTH_SOCK=$PWD/agent ssh-add -q user-key; rm user-key');
    await box.sh('echo " IdentityAgent $1/agent" >> ~/.ssh/config; echo again >> $MNT/tank/f', far.work);
    await box.sh('poolbar backup tank nas:remote/tank');
    expect(await newest(far, 'remote/tank')).toBe(await newest(box, 'tank'));
  });

  await test.step('a changed key', async () => {
    await box.sh(
      'echo "$(cut -d" " -f1 ~/.ssh/known_hosts) $(cat "$1")" > ~/.ssh/known_hosts',
      `${far.work}/user-key.pub`,
    );
    expect(await box.refusal('poolbar backup tank nas:remote/tank --trust "$1"', fingerprint)).toContain('has changed');
  });
});

test('a job runs when its disk is plugged in, and ejects it', async ({ box }) => {
  const job = (name) => async () =>
    JSON.parse(await box.sh('poolbar backup list --json')).find((each) => each.name === name);
  const succeeded = { lastSuccess: expect.any(Number), lastError: null };
  await box.sh(`${TWO_POOLS}; truncate -s 64M c; zpool create desk c; echo x > $MNT/tank/f
    zpool export vault desk; mkdir drawer; mv b drawer
    poolbar backup add tank vault --name usb --when plugged-in; poolbar backup add tank desk --name desk --when plugged-in`);

  await test.step('at a start, only the job whose disk is there runs', async () => {
    await box.endService();
    await box.sh('poolbar start');
    // This also shows that the service has looked, and found the other disk missing.
    await expect.poll(job('desk')).toMatchObject(succeeded);
    expect(await job('usb')()).toMatchObject({ lastAttempt: null });
    expect(await box.refusal('poolbar backup run usb')).toContain('None of the devices of vault is here');
  });

  await test.step('the other runs when its disk arrives', async () => {
    await box.sh('mv drawer/b .');
    await expect.poll(job('usb')).toMatchObject(succeeded);
    expect(
      await box.sh(
        'poolbar backup remove usb; zpool list -Ho name; zpool import vault; zfs mount vault/tank; cat $MNT/vault/tank/f',
      ),
    ).toBe('tank\nx');
  });
});
