import { messageOf } from '../../common/errors';
import { lines } from '../../common/text';
import type { BackupPlan, Verification } from '../../contract/snapshots';
import { nameOfPoint, type TreeDataset } from '../../zfs/trees';
import { run, TargetLost, type Endpoint, type Transfer } from './endpoint';
import { findMoment, openCopy, type Moment } from './moments';
import { readThrough } from './piping';
import { readSource, type Source } from './source';
import { checkPoolIsOpen, withCopy, type TargetNeeds } from './targets';

/** What the source had at the moment, and the copy lacks. */
export function compareWithSource({ chosen }: Source, moment: Moment): Pick<Verification, 'problems' | 'notes'> {
  const guids = new Set(moment.members.map(({ point }) => point.guid));
  const absent = chosen.filter(({ points }) => !points.some(({ guid }) => guids.has(guid)));
  // A rollback on the source takes the snapshot away, but the dataset is in the copy all the same.
  const isCopied = ({ name }: TreeDataset): boolean => moment.members.some(({ dataset }) => dataset.backupOf === name);
  const isNewer = ({ createdAt }: TreeDataset): boolean => createdAt >= moment.createdAt;
  return {
    problems: absent
      .filter((each) => !isCopied(each) && !isNewer(each))
      .map(({ name }) => `${name} is not in the copy.`),
    notes: absent
      .filter((each) => !isCopied(each) && isNewer(each))
      .map(({ name }) => `${name} is newer than the last backup.`),
  };
}

async function checkAgainstSource(
  needs: TargetNeeds,
  here: Endpoint,
  job: BackupPlan,
  moment: Moment,
): Promise<Pick<Verification, 'problems' | 'notes'>> {
  try {
    await checkPoolIsOpen(needs, job.source);
    return compareWithSource(await readSource(here, job, true), moment);
  } catch (error) {
    return { problems: [], notes: [`The copy was not compared with its source. ${messageOf(error)}`] };
  }
}

/** Reads every block of a job's newest copy through ZFS's checksums. A raw stream needs no key. */
export function verify(needs: TargetNeeds, job: BackupPlan, { signal, report }: Transfer): Promise<Verification> {
  return withCopy(needs, { address: job.target, source: job.source }, async (here, there, root) => {
    const moment = await findMoment(await openCopy(there, root));
    const { problems, notes } = await checkAgainstSource(needs, here, job, moment);
    problems.unshift(...moment.gaps.map(({ text }) => text));
    const snapshots = moment.members.map(({ dataset, point }) => nameOfPoint(dataset.name, point));
    const sizes =
      snapshots.length > 0
        ? lines(await run(there, ['zfs', 'get', '-Hpo', 'value', 'referenced', ...snapshots])).map(Number)
        : [];
    const total = sizes.reduce((sum, size) => sum + size, 0);
    // Empties ZFS's cache, so that the blocks come from the disk.
    if (there === here) await run(here, ['zinject', '-a']);

    let done = 0;
    for (const [at, snapshot] of snapshots.entries()) {
      try {
        await readThrough({
          from: there,
          args: ['-w', snapshot],
          snapshot,
          signal,
          onSent: (bytes) => report(done + bytes, total),
        });
      } catch (error) {
        if (error instanceof TargetLost || signal.aborted) throw error;
        problems.push(messageOf(error));
      }
      done += sizes[at] ?? 0;
    }
    return { ok: problems.length === 0, snapshot: moment.label, datasets: snapshots.length, problems, notes };
  });
}
