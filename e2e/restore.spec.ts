import { expect, test } from './support/fixtures';
import { inGuest } from './support/trees';

/** Names, kinds, modes, times to the nanosecond, link counts, contents, and one attribute. */
const DESCRIBE = `describe() (
  cd "$1"; find . -printf '%P %y %m %T@ %l\\n' | sort; find . -type f -printf '%P %n\\n' -exec cksum {} \\; | sort
  python3 -c 'import os; print(os.getxattr("f", "user.tag"), os.getxattr("child", "user.tag"))')`;

const TREE = `
  zfs create -p tank/top/child/inner; zfs create -o mountpoint=/tank/top/deep/down tank/far; cd $MNT/tank/top
  echo one > f; ln f link; mkdir sub; echo two | tee sub/g child/h child/inner/i deep/down/j deep/k
  truncate -s 40M holes; echo end >> holes; chmod 750 child
  python3 -c 'import os; [os.setxattr(path, "user.tag", b"blue") for path in ("f", "child")]'
  zfs snapshot -r tank@s`;

const ACCIDENT =
  'cd $MNT/tank/top; rm -r link sub child/h deep/down/j; echo edited > child/inner/i; touch new deep/new child/new';

test('a folder comes back with its datasets: in place, in a pool and outside', async ({ box }) => {
  await box.sh('zpool create tank "$1"', box.file('a'));
  await inGuest(box, TREE);
  const describe = (folder) => box.sh(`${DESCRIBE}; describe ${folder}`);
  const restore = (options) =>
    box.sh(`poolbar restore $MNT/tank/top --from s ${options} | sed "s|$MNT/tank/top/||" | sort`);
  const contents = () =>
    box.sh('cd $MNT/tank/top; cat link sub/g child/h deep/down/j child/inner/i new child/new | xargs');
  const original = await describe('$MNT/tank/top');
  await box.sh(ACCIDENT);

  await test.step('elsewhere', async () => {
    for (const to of ['outside', '$MNT/tank/new/copy']) {
      await restore(`--to ${to}`);
      expect(await describe(to), to).toBe(original);
      expect(Number(await box.sh(`zpool sync; du -k ${to}/holes | cut -f1`)), to).toBeLessThan(1024);
    }
  });

  await test.step('a dry run lists each change, and makes none', async () => {
    expect((await restore('--dry-run')).split('\n').map((line) => line.replace(/ +/g, ' '))).toEqual([
      ...['bring back child/h', 'bring back deep/down/j', 'bring back link', 'bring back sub'],
      ...['remove child/new', 'remove deep/new', 'remove new', 'replace child/inner/i', 'replace f'],
    ]);
    expect(await box.sh('ls $MNT/tank/top | xargs')).toBe('child deep f holes new');
  });

  await test.step('only what is missing, and then older versions too', async () => {
    await restore('--missing-only');
    expect(await contents()).toBe('one two two two edited');
    expect(await box.sh('zfs list -Ht snapshot | grep -c before-restore || :')).toBe('0');
    await restore('--merge');
    expect(await contents()).toBe('one two two two two');
  });

  await test.step('the whole pool exactly, and back again', async () => {
    const before = await describe('$MNT/tank/top');
    const [, undo] = /snapshot (\S+)\.$/.exec(await box.sh('poolbar restore $MNT/tank --from s'));
    expect(await describe('$MNT/tank/top')).toBe(original);
    expect(await box.sh('ls -A $MNT/tank')).toBe('top');
    await box.sh('poolbar restore $MNT/tank --from "$1"', undo);
    expect(await describe('$MNT/tank/top')).toBe(before);
  });
});

test('a restore names what it leaves out, and loses nothing', async ({ box }) => {
  await box.sh('zpool create tank "$1"', box.file('a'));
  await inGuest(
    box,
    `echo password | zfs create -o encryption=on -o keyformat=passphrase -o pbkdf2iters=100000 tank/safe
     zfs create tank/unseen; zfs create -o casesensitivity=insensitive tank/mac; cd $MNT/tank
     mkdir mac/Docs; echo old | tee f safe/f unseen/f mac/Docs/f; zfs snapshot tank@s tank/safe@s tank/mac@s
     zfs create tank/later; echo today | tee later/f mac/Docs/f; rm f; cd /; zfs unmount -u tank/safe`,
  );
  const inSnapshots = (path) => box.sh(`cat $MNT/tank/mac/.zfs/snapshot/before-restore-*/${path} | xargs`);

  await test.step('locked, without the snapshot, or made later', async () => {
    const said = await box.refusal('poolbar restore $MNT/tank --from s --missing-only');
    for (const cause of ['tank/safe is locked', 'tank/unseen has no snapshot called s', 'tank/later was made later'])
      expect(said).toContain(cause);
    expect(await box.sh('cd $MNT/tank; cat f unseen/f later/f | xargs; ls -A safe')).toBe('old old today');
    expect(await box.refusal('poolbar restore $MNT/tank/f --from s --to $MNT/tank/safe/f')).toContain(
      'tank/safe is locked',
    );
  });

  await test.step('another spelling of a name', async () => {
    await box.sh('poolbar restore $MNT/tank/mac/docs/F --from s');
    expect(await inSnapshots('Docs/f')).toBe('today');
    expect(await box.sh('cat $MNT/tank/mac/Docs/f')).toBe('old');
  });

  await test.step('what is saved while the copy is made', async () => {
    await box.shadowInGuest('xargs', `echo meanwhile > ${box.mnt}/tank/mac/Docs/f; exec /usr/bin/xargs "$@"`);
    await box.sh('poolbar restore $MNT/tank/mac/Docs --from s');
    expect(await inSnapshots('Docs/f')).toBe('today old meanwhile');
    const appeared = 'rm $MNT/tank/mac/Docs/f; poolbar restore $MNT/tank/mac/Docs --from s --missing-only';
    expect(await box.refusal(appeared)).toContain('File exists');
    expect(await box.sh('cat $MNT/tank/mac/Docs/f; ls -A $MNT/tank/mac/Docs')).toBe('meanwhile\nf');
  });
});

test('names are found in all snapshots, and a file is followed through renames', async ({ box }) => {
  await box.sh('zpool create tank "$1"', box.file('a'));
  await inGuest(
    box,
    `zfs create tank/docs; cd $MNT/tank; snap() { zfs snapshot -r tank@$1; }
     mkdir site docs/2024; echo one > site/f; echo first > draft; echo tax > docs/2024/Erkla\u0308rung.pdf; snap 1
     mv site site.old; mkdir site; echo second > site/f; mv draft final; echo more >> final; touch erklärt; snap 2
     rm -r site docs/2024; mv site.old site; snap 3; mkdir done; mv final done/`,
  );
  const json = async (command) => JSON.parse(await box.sh(`poolbar ${command} --json`));
  const deleted = {
    path: `${box.mnt}/tank/docs/2024/Erkla\u0308rung.pdf`,
    snapshot: 'tank/docs@2',
    size: 4,
    deleted: true,
  };
  expect(await json('find ERKLÄ')).toMatchObject([deleted, { snapshot: 'tank@3', deleted: false }]);
  expect(await json('find ä $MNT/tank --deleted')).toEqual([{ ...deleted, modified: expect.stringMatching(/Z$/) }]);
  expect((await json('history $MNT/tank/site/f')).map(({ snapshot }) => snapshot)).toEqual(['tank@3', 'tank@2']);
  expect((await json('history $MNT/tank/done/final --follow')).map(({ size }) => size)).toEqual([11, 6]);
});
