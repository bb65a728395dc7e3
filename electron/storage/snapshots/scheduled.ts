import { formatSize } from '../../common/format';
import { automaticLabel, duePeriods, expired, removable } from '../../common/retention';
import { count, datasetOf, groupBy, isWithin, labelOf, lines, poolOf } from '../../common/text';
import type { Schedule } from '../../contract/snapshots';
import type { Snapshot } from '../../contract/state';
import { BACKUP_PROPERTY, listSnapshots, parseSnapshots, PERIODS_PROPERTY } from '../../zfs/datasets';
import { parseDestroyPreview } from '../../zfs/listings';
import type { Zfs } from '../zfs';

/** Keeps one argument under the kernel's limit. */
const DESTROY_BATCH = 2000;

/** The datasets that a schedule covers. One with a schedule of its own follows that, and a backup gets no snapshots. */
async function coveredBy(zfs: Zfs, { dataset, recursive }: Schedule, all: readonly Schedule[]): Promise<string[]> {
  if (!recursive) return [dataset];
  const inner = all.filter((other) => other.dataset !== dataset && isWithin(other.dataset, dataset));
  const rows = lines(
    await zfs.run([
      'zfs',
      'list',
      '-Hr',
      '-t',
      'filesystem,volume',
      '-o',
      `name,${BACKUP_PROPERTY},inconsistent`,
      dataset,
    ]),
  );
  return rows.flatMap((row) => {
    const [name = '', backupOf, halfReceived] = row.split('\t');
    const hasOwn = inner.some((other) => (other.recursive ? isWithin(name, other.dataset) : name === other.dataset));
    return backupOf === '-' && halfReceived !== '1' && !hasOwn ? name : [];
  });
}

/** Returns the space that it frees, or with `dryRun` would. */
async function destroy(zfs: Zfs, snapshots: Snapshot[], dryRun = false): Promise<number> {
  let bytes = 0;
  for (const [dataset, own] of groupBy(snapshots, ({ name }) => datasetOf(name))) {
    for (let at = 0; at < own.length; at += DESTROY_BATCH) {
      const names = `${dataset}@${own
        .slice(at, at + DESTROY_BATCH)
        .map(({ name }) => labelOf(name))
        .join()}`;
      bytes += parseDestroyPreview(await zfs.run(['zfs', 'destroy', ...(dryRun ? ['-nvp'] : []), names])).bytes ?? 0;
    }
  }
  return bytes;
}

/** Removes the fewest old snapshots that bring the pool below its level, and none if all of them would not. */
async function thin(zfs: Zfs, { dataset, thinAbove }: Schedule, candidates: Snapshot[]): Promise<string | null> {
  if (thinAbove === null) return null;
  const pool = poolOf(dataset);
  await zfs.run(['zpool', 'wait', '-t', 'free', pool]);
  const { used = 0, available = 0 } = (await zfs.datasets(pool))[0] ?? {};
  const excess = used - ((used + available) * thinAbove) / 100;
  const oldest = candidates.toSorted((a, b) => a.txg - b.txg);
  if (excess <= 0 || (await destroy(zfs, oldest, true)) < excess) return null;
  let [tooFew, enough] = [0, oldest.length];
  while (enough - tooFew > 1) {
    const middle = (tooFew + enough) >> 1;
    if ((await destroy(zfs, oldest.slice(0, middle), true)) >= excess) enough = middle;
    else tooFew = middle;
  }
  const freed = await destroy(zfs, oldest.slice(0, enough), true);
  await destroy(zfs, oldest.slice(0, enough));
  return `${pool} was over ${thinAbove}% full, so its ${count(enough, 'oldest automatic snapshot')} went early. That freed ${formatSize(freed)}.`;
}

/** Takes the snapshots that are due, and removes those that have expired. */
export async function runSchedule(
  zfs: Zfs,
  schedule: Schedule,
  all: readonly Schedule[],
): Promise<{ done: string[]; thinned: string | null }> {
  const datasets = await coveredBy(zfs, schedule, all);
  const snapshots = await zfs.snapshots(schedule.dataset, schedule.recursive);
  const byDataset = groupBy(snapshots, ({ name }) => datasetOf(name));
  const histories = datasets.map((name) => byDataset.get(name) ?? []);
  const done: string[] = [];
  const now = Date.now();
  const wanted = datasets.map((name, at) => ({
    name: `${name}@${automaticLabel(now)}`,
    periods: duePeriods(histories[at] ?? [], schedule.keep, now).join(),
  }));
  // Datasets that are due together are snapshotted in one instant.
  for (const [periods, due] of groupBy(
    wanted.filter((each) => each.periods),
    (each) => each.periods,
  )) {
    const names = due.map(({ name }) => name);
    await zfs.run(['zfs', 'snapshot', '-o', `${PERIODS_PROPERTY}=${periods}`, ...names]);
    for (const taken of parseSnapshots(await zfs.run(listSnapshots(names)))) {
      histories[datasets.indexOf(datasetOf(taken.name))]?.push(taken);
      done.push(`Took ${taken.name} (${periods})`);
    }
  }

  const gone = new Set(histories.flatMap((history) => expired(history, schedule.keep)));
  await destroy(zfs, [...gone]);
  done.push(...[...gone].map(({ name }) => `Removed ${name}`));
  return {
    done,
    thinned: await thin(
      zfs,
      schedule,
      histories.flatMap(removable).filter((each) => !gone.has(each)),
    ),
  };
}
