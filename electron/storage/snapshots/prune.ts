import { formatSize } from '../../common/format';
import { automaticLabel, duePeriods, expired, removable } from '../../common/snapshots/retention';
import { count, lines } from '../../common/text';
import { poolOf } from '../../common/zfs-names';
import type { Version } from '../../contract/datasets';
import type { Schedule } from '../../contract/schedules';
import { isPinned } from '../../zfs/versions';
import type { Zfs } from '../zfs';
import type { ClaimsByPool } from './claims';
import { destroySnapshots, fewestToFree } from './destroy';
import { readHistories, type Histories, type RunnableSchedule } from './schedule';

export interface ScheduleNeeds {
  zfs: Zfs;
  claims: ClaimsByPool;
}

const namesOf = (snapshots: readonly Version[]): string[] => snapshots.map(({ name }) => name);

/**
 * The snapshots that `choose` picks from each history, once their holds and marks have been read afresh. Reading those
 * of all snapshots would take most of a run.
 */
async function confirmed(
  zfs: Zfs,
  histories: Version[][],
  choose: (history: Version[]) => Version[],
): Promise<Version[]> {
  await zfs.catalog.fillInDetails(histories.flatMap(choose));
  return histories.flatMap(choose).filter((snapshot) => !isPinned(snapshot));
}

/** The fewest old snapshots that bring the pool below its level, and none if all of them would not. */
async function chooseToThin(
  zfs: Zfs,
  { dataset, thinAbove }: Schedule,
  histories: Version[][],
  mayGo: (snapshot: Version) => boolean,
): ReturnType<typeof fewestToFree> {
  if (thinAbove === null) return null;
  await zfs.run(['zpool', 'wait', '-t', 'free', poolOf(dataset)]);
  const [used = 0, available = 0] = lines(
    await zfs.run(['zfs', 'get', '-Hpo', 'value', 'used,available', poolOf(dataset)]),
  ).map(Number);
  const excess = used - ((used + available) * thinAbove) / 100;
  if (excess <= 0) return null;
  const candidates = await confirmed(zfs, histories, (history) => removable(history).filter(mayGo));
  return fewestToFree(zfs, namesOf(candidates.toSorted((a, b) => a.txg - b.txg)), excess);
}

export interface Pruning {
  done: string[];
  failures: string[];
  /** Set if snapshots went early. */
  thinned: string | null;
}

/** Removes what has expired, and more if the pool is too full. What a running backup needs goes at a later run. */
export async function prune(
  { zfs, claims }: ScheduleNeeds,
  schedule: Schedule,
  histories: Histories,
): Promise<Pruning> {
  const all = [...histories.values()];
  const poolClaims = claims.of(schedule.dataset);
  const old = new Set(await confirmed(zfs, all, (history) => expired(history, schedule.keep)));
  const { removed, failures } = await poolClaims.removeUnclaimed([...old], (free) =>
    destroySnapshots(zfs, namesOf(free)),
  );
  const done = removed.map((name) => `Removed ${name}`);

  const candidates = all.flatMap(removable).filter((each) => !old.has(each));
  const thinned = await poolClaims.removeUnclaimed(candidates, async (free) => {
    const unclaimed = new Set(free);
    const chosen = await chooseToThin(zfs, schedule, all, (each) => unclaimed.has(each));
    const result = chosen && (await destroySnapshots(zfs, chosen.snapshots));
    failures.push(...(result?.failures ?? []));
    if (!chosen || !result?.removed.length) return null;
    const which = count(result.removed.length, 'oldest automatic snapshot');
    const gain = result.failures.length === 0 ? ` That freed ${formatSize(chosen.freed)}.` : '';
    return `${poolOf(schedule.dataset)} was over ${schedule.thinAbove}% full, so its ${which} went early.${gain}`;
  });
  return { done, failures, thinned };
}

/** The snapshots that a schedule's next run would remove. It changes nothing. */
export async function previewRemovals(
  zfs: Zfs,
  schedule: RunnableSchedule,
  all: readonly Schedule[],
): Promise<string[]> {
  const now = Date.now();
  const histories = [...(await readHistories(zfs, schedule, all))].map(([dataset, history]): Version[] => {
    const periods = duePeriods(history, schedule.keep, now);
    const label = automaticLabel(now);
    const next = { name: `${dataset}@${label}`, label, guid: '', txg: Infinity, isSnapshot: true, isBackupBase: false };
    return periods.length > 0 ? [...history, { ...next, periods }] : history;
  });
  const old = await confirmed(zfs, histories, (history) => expired(history, schedule.keep));
  const early = await chooseToThin(zfs, schedule, histories, () => true);
  return [...new Set([...namesOf([...old]), ...(early?.snapshots ?? [])])];
}
