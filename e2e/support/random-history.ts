import { readFileSync } from 'node:fs';
import { expect, test } from '@playwright/test';
import fc from 'fast-check';
import { lines } from '../../electron/common/text';
import { describeTree, inGuest } from './trees';

const CHANGES = readFileSync(new URL('random-changes.py', import.meta.url), 'utf8');
const CUT = 'if [ "$1" = receive ]; then head -c 30000 | /usr/sbin/zfs "$@"; else exec /usr/sbin/zfs "$@"; fi';
const BACKUP = 'poolbar backup -r tank/top vault/copy';

const sometimes = fc.nat(2).map((number) => number === 0);
const round = fc.noBias(fc.record({ swapsDisks: sometimes, isCut: sometimes, runsSchedule: sometimes }));

/** The target's snapshots: each name, by its GUID. */
async function onTarget(box) {
  const rows = lines(await box.sh('zfs list -Hrt snapshot -o guid,name vault'));
  return new Map(rows.map((row) => row.split('\t')));
}

/** Both disks have one pool name, and take turns at one path. */
const swapDisks = (box) =>
  box.sh(`zpool export vault; mv disk out
    if [ -e drawer/disk ]; then mv drawer/disk .; zpool import -d $PWD/disk vault; else truncate -s 128M disk; zpool create vault disk; fi
    mv out drawer/disk`);

async function cutBackup(box) {
  await box.shadowInGuest('zfs', CUT);
  await box.attempt(BACKUP);
  await box.sh('poolbar exec -- rm /.poolbar/bin/zfs');
}

/** Says yes if it is asked. Returns the question. */
async function backUp(box) {
  const { status, stderr } = await box.attempt(BACKUP);
  if (status === 0) return '';
  expect(stderr).toContain('--force');
  await box.sh(`${BACKUP} --force`);
  return stderr;
}

/** The source is read once it is open again, since a rollback can hide a child's mount until then. */
async function checkRecovery(box, top) {
  await box.sh(`zpool export tank; poolbar recover vault/copy ${top}; zpool import -d $PWD/a tank`);
  const [source, recovered] = await Promise.all([describeTree(box, 'tank/top'), describeTree(box, top)]);
  expect(recovered).toBe(source);
}

/** Changes a tree at random, with backups between. Each must come back whole, and lose nothing unasked. */
export async function runRandomHistory(box, seed, rounds) {
  await box.sh('mkdir drawer; truncate -s 128M a disk; zpool create tank a; zpool create vault disk');
  await inGuest(box, 'zfs create -p tank/top/a; zfs snapshot -r tank/top@s0');
  await box.sh(BACKUP);

  for (const [at, { swapsDisks, isCut, runsSchedule }] of fc.sample(round, { seed, numRuns: rounds }).entries()) {
    const changes = await box.sh(
      'poolbar exec -- python3 -c "$1" tank/top $MNT/tank/top "$2"',
      CHANGES,
      `${seed}.${at}`,
    );
    await test.step(`${JSON.stringify({ swapsDisks, isCut, runsSchedule })} ${lines(changes).join('; ')}`, async () => {
      if (swapsDisks) await swapDisks(box);
      if (runsSchedule) {
        await box.sh(
          'poolbar schedule set tank/top --recursive --hourly 1; poolbar schedule run; poolbar schedule remove tank/top',
        );
      }
      const before = await onTarget(box);
      if (isCut) await cutBackup(box);
      const question = await backUp(box);
      const after = await onTarget(box);
      const gone = [...before].filter(([guid]) => !after.has(guid)).map(([, name]) => name);
      // The cut run may have renamed a dataset, so only the label is compared.
      expect(gone.filter((name) => !question.includes(isCut ? name.replace(/.*@/, '@') : name))).toEqual([]);
      await checkRecovery(box, `vault/back${at}`);
    });
  }
}
