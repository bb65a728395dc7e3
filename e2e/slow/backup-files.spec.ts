import { expect, test } from '../support/fixtures';
import { addOffsiteJob } from '../support/restic';
import { startSshd, trustSshd } from '../support/sshd';
import { inGuest } from '../support/trees';

test.describe.configure({ mode: 'parallel' });
test.setTimeout(900_000);

/** Each kind prepares a backup of tank/top, and returns what `--in` calls it and the command that brings it up to date. */
const KINDS = {
  async restic(box) {
    await addOffsiteJob(box, 'tank/top', 'restic://./repo -r');
    return ['off', 'poolbar backup run off'];
  },
  async 'another machine'(box, newInstall) {
    const far = newInstall();
    await far.sh(`zpool create vault "$1"`, far.file('a'));
    await startSshd(box, far);
    await trustSshd(box, far);
    await box.sh('poolbar backup add tank/top nas:vault -r --name nas --when manual');
    return ['nas', 'poolbar backup run nas'];
  },
  'a stream file': (box) => [`${box.work}/top.zfs`, 'rm -f top.zfs; poolbar backup -r tank/top ./top.zfs'],
};

for (const [kind, prepare] of Object.entries(KINDS)) {
  test(`files are listed, searched, previewed and restored from ${kind}`, async ({ box, newInstall }) => {
    const top = `${box.mnt}/tank/top`;
    const plan = `${top}/child/docs/Plan é.md`;
    await box.sh(
      'truncate -s 256M a; zpool create tank a; zfs create -p tank/top/child; chmod 700 $MNT/tank/top/child; mkdir $MNT/tank/top/child/docs',
    );
    const [backup, backUp] = await prepare(box, newInstall);
    await box.sh(
      `echo top > $MNT/tank/top/f; echo one > "$1"; ${backUp}; echo second > "$1"; setfattr -n user.tag -v red "$1"; ${backUp}`,
      plan,
    );
    await box.sh('cp -a $MNT/tank/top want; zfs destroy -r tank/top@%; rm "$1"', plan);
    const poolbar = (words, ...args) => box.sh(`poolbar ${words} --in "$1"`, backup, ...args);

    expect(JSON.parse(await poolbar('find "N É" --json'))).toMatchObject([{ path: plan, deleted: true }]);
    const versions = JSON.parse(await poolbar('history "$2" --json', plan));
    expect(versions.map(({ size }) => size)).toEqual([7, 4]);

    await test.step('as the window looks', async () => {
      const { moments } = await box.request('moments.list', { pool: 'backup', in: backup });
      const list = (folder) =>
        box.request('moment.list', { pool: 'backup', in: backup, moment: moments[0].id, folder });
      expect((await list('')).entries.map(({ name }) => name).sort()).toEqual(['child', 'f']);
      const { entries, here } = await list('child/docs');
      expect(entries).toMatchObject([{ name: 'Plan é.md', mark: 'deleted' }]);
      expect(await box.request('file.preview', { ...here, path: 'docs/Plan é.md' })).toMatchObject({
        text: 'second\n',
      });
      const opened = await box.request('moment.expose', {
        pool: 'backup',
        in: backup,
        moment: moments[0].id,
        path: 'f',
      });
      expect(await box.sh('cat "$1"', opened)).toBe('top');
    });

    await test.step('a deleted file comes back, and replacing one can be undone', async () => {
      await poolbar('restore "$2"', plan);
      expect(await box.sh('cat "$1"; getfattr --only-values -n user.tag "$1"; echo unsaved > "$1"', plan)).toBe(
        'second\nred',
      );
      const { undoId } = await box.request('files.restore', {
        paths: [plan],
        from: versions[1].snapshot,
        in: backup,
        mode: 'exact',
      });
      expect(await box.sh('cat "$1"', plan)).toBe('one');
      await box.request('restore.undo', { id: undoId });
      expect(await box.sh('cat "$1"', plan)).toBe('unsaved');
    });

    await test.step('a folder with a child goes elsewhere, and replaces nothing there', async () => {
      await poolbar('restore "$2" --to ./out', top);
      expect(await box.sh('rsync -aXnic --delete want/ out/')).toBe('');
      await expect(poolbar('restore "$2" --to ./out/f', plan)).rejects.toThrow('could not be undone');
    });
  });
}

test('a raw copy on another machine is fetched after its size is shown, and unlocked', async ({ box }) => {
  await box.sh('truncate -s 256M a b; zpool create tank a; zpool create vault b');
  await inGuest(
    box,
    'echo password1 | zfs create -o encryption=on -o keyformat=passphrase -o pbkdf2iters=100000 tank/safe; echo secret > $MNT/tank/safe/f',
  );
  await startSshd(box, box);
  await trustSshd(box, box);
  await box.sh(
    'poolbar backup add tank/safe nas:vault --name nas --when manual; poolbar backup run nas; rm $MNT/tank/safe/f',
  );
  const restore = 'poolbar restore $MNT/tank/safe/f --in nas';
  expect(await box.refusal(`echo wrong-one | ${restore}`)).toMatch(/takes \d.*does not open/s);
  expect(await box.sh(`echo password1 | ${restore} >&2; cat $MNT/tank/safe/f`)).toBe('secret');
});

test('a protected folder gets a file back from off-site while its drive is gone', async ({ box }) => {
  await box.sh(
    'truncate -s 256M a; zpool create vault a; mkdir -p Docs/in; echo one > Docs/in/f; echo old > Docs/g; poolbar backup add ./Docs vault --when manual; poolbar backup run Docs',
  );
  await addOffsiteJob(box, 'vault/Docs');
  await box.sh(
    'poolbar backup run off; echo new > Docs/g; poolbar restore Docs/g --in off; zpool export vault; rm -r a Docs/in',
  );
  expect(await box.sh('poolbar restore Docs/in/f --in off >&2; cat Docs/g Docs/in/f')).toBe('old\none');
  expect(await box.refusal('echo mine > Docs/g; poolbar restore Docs/g --in off')).toContain('Plug in');
});
