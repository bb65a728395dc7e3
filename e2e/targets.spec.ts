import { backupReport, recoveryReport } from '../electron/contract/reports';
import { expect, test } from './support/fixtures';
import { startSshd, trustSshd } from './support/sshd';
import { describeTree, inGuest } from './support/trees';

// What every kind of target guarantees: see `Target` in electron/storage/backups/target.ts.

/** What people have: children, properties, a clone, a volume, and a key that two datasets share. */
const TREE = `
  zfs create -o compression=zstd -o note:owner='Ann Other' tank/top; echo top > $MNT/tank/top/f
  zfs create -o quota=50M -o reservation=8M tank/top/child; echo child > $MNT/tank/top/child/f
  zfs snapshot tank/top/child@first; zfs clone tank/top/child@first tank/top/a-clone; echo clone > $MNT/tank/top/a-clone/g
  zfs create -sV 8M tank/top/disk
  echo password1 | zfs create -o encryption=on -o keyformat=passphrase -o pbkdf2iters=100000 tank/top/safe
  zfs create tank/top/safe/inner; echo secret > $MNT/tank/top/safe/inner/f
  zfs create -o encryption=off tank/top/safe/plain; echo plain > $MNT/tank/top/safe/plain/f
  zfs create vault/taken; echo theirs > $MNT/vault/taken/f`;
const DATASETS = 7;

/** Each kind's address for a name in the pool vault, or in the work folder. */
const KINDS = { pool: (name) => `vault/${name}`, ssh: (name) => `nas:vault/${name}`, file: (name) => `./${name}` };

test('each kind of target takes a whole tree, spares what it did not write, and needs no source to recover', async ({
  box,
}) => {
  await box.sh('truncate -s 256M a b; zpool create tank a; zpool create vault b; echo theirs > taken');
  await inGuest(box, TREE);
  await startSshd(box, box);
  await trustSshd(box, box);
  const original = await describeTree(box, 'tank/top');
  const states = ({ datasets }) => datasets.map(({ state }) => state);

  for (const [kind, address] of Object.entries(KINDS)) {
    await test.step(`a backup to ${kind}`, async () => {
      const { plan } = JSON.parse(await box.sh(`poolbar backup -r tank/top ${address(kind)} --dry-run --json`));
      expect(plan).not.toEqual([]);
      expect(await box.sh(`ls; zfs list -Hd1 -o name vault`)).not.toMatch(new RegExp(`\\b${kind}$`, 'm'));
      const report = backupReport.parse(JSON.parse(await box.sh(`poolbar backup -r tank/top ${address(kind)} --json`)));
      expect(report).toMatchObject({ ok: true, kind, source: 'tank/top', problems: [], losses: [] });
      expect(states(report)).toEqual(Array(DATASETS).fill('sent'));
      expect(await box.refusal(`poolbar backup tank/top ${address('taken')}`)).toMatch(/other data|already exists/);
      expect(await box.sh('cat taken $MNT/vault/taken/f')).toBe('theirs\ntheirs');
    });
  }
  const ofCopies = 'zfs get -Hro value -t filesystem mounted,reservation vault/pool vault/ssh | sort -u | xargs';
  expect(await box.sh(`zpool export tank; ${ofCopies}`)).toBe('no none');

  for (const [kind, address] of Object.entries(KINDS)) {
    await test.step(`a recovery from ${kind}`, async () => {
      const [top, recover] = [`vault/from-${kind}`, `poolbar recover ${address(kind)} vault/from-${kind}`];
      const report = recoveryReport.parse(JSON.parse(await box.sh(`${recover} --json`)));
      expect(report).toMatchObject({ ok: true, kind, dataset: top, problems: [] });
      expect(states(report)).toEqual(Array(DATASETS).fill('recovered'));
      expect(report.notes.join()).toMatch(/safe.*locked/);
      await box.sh(`echo password1 | zfs load-key ${top}/safe; zfs mount -a`);
      expect(await describeTree(box, top)).toBe(original);
      expect(await box.sh(`zfs get -Ho value origin ${top}/a-clone`)).toBe(`${top}/child@first`);
      expect(await box.refusal(`echo new > $MNT/${top}/child/new; ${recover}`)).toContain('exists');
    });
  }
});
