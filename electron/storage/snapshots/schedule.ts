import { formatSize } from '../../common/format';
import { automaticLabel, duePeriods, expired, isAutomatic, removable } from '../../common/snapshots/retention';
import { isStaged } from '../../common/staged-names';
import { count, datasetOf, groupBy, isWithin, labelOf, lines, poolOf } from '../../common/text';
import type { Schedule } from '../../contract/snapshots';
import type { Snapshot } from '../../contract/state';
import { listSnapshots, parseSnapshots, PERIODS_PROPERTY } from '../../zfs/datasets';
import { getProperties, parsePropertyRows } from '../../zfs/properties';
import { checkIsNoCopy, copiesIn } from '../pools/copies';
import type { Zfs } from '../zfs';
import type { ClaimsByPool } from './claims';
import { takeSnapshots } from './create';
import { destroySnapshots, fewestToFree, type Runner } from './destroy';

const OPT_OUT_PROPERTY = 'com.sun:auto-snapshot';

export interface ScheduleNeeds {
  zfs: Zfs;
  claims: ClaimsByPool;
}

/** Schedules from the last release snapshot even the datasets that have opted out. */
export type RunnableSchedule = Schedule & { honoursOptOut?: boolean };

/** Each dataset that a schedule covers, with its snapshots, oldest first. */
export type Histories = Map<string, Snapshot[]>;

async function optedOut(zfs: Zfs, root: string): Promise<string[]> {
  const rows = parsePropertyRows(await zfs.run(getProperties(root, [OPT_OUT_PROPERTY])));
  return rows.filter(({ value }) => value === 'false').map(({ dataset }) => dataset);
}

/** Always the dataset that it names. One inside it with a schedule of its own follows that. */
export async function coveredBy(zfs: Zfs, schedule: RunnableSchedule, all: readonly Schedule[]): Promise<string[]> {
  const { dataset, recursive, exclude = [] } = schedule;
  await checkIsNoCopy(zfs, dataset, 'only its backup gives it snapshots');
  if (!recursive) return [dataset];
  const inner = all.filter((other) => other.dataset !== dataset && isWithin(other.dataset, dataset));
  const hasOwn = (name: string): boolean =>
    inner.some((other) => (other.recursive ? isWithin(name, other.dataset) : name === other.dataset));
  const tree = await copiesIn(zfs, dataset);
  const unwanted = new Set([...tree.copies, ...(schedule.honoursOptOut ? await optedOut(zfs, dataset) : [])]);
  const isLeftOut = (name: string): boolean =>
    unwanted.has(name) || isStaged(name) || hasOwn(name) || exclude.some((each) => isWithin(name, each));
  return tree.all.filter((name) => name === dataset || !isLeftOut(name));
}

export async function readHistories(
  zfs: Zfs,
  schedule: RunnableSchedule,
  all: readonly Schedule[],
): Promise<Histories> {
  const datasets = await coveredBy(zfs, schedule, all);
  const byDataset = groupBy(await zfs.snapshots(schedule.dataset, schedule.recursive), ({ name }) => datasetOf(name));
  return new Map(datasets.map((name) => [name, byDataset.get(name) ?? []]));
}

/** The datasets to which nothing was written since their last automatic snapshot. */
async function unchanged(zfs: Zfs, histories: Histories, datasets: string[]): Promise<string[]> {
  const latest = datasets.flatMap((name) => histories.get(name)?.findLast(isAutomatic)?.name ?? []);
  // ZFS counts a write once its transaction is on the disk.
  if (latest[0]) await zfs.run(['zpool', 'sync', poolOf(latest[0])]);
  const found: string[] = [];
  for (const [label, snapshots] of groupBy(latest, labelOf)) {
    const rows = lines(
      await zfs.run(['zfs', 'get', '-Hpo', 'value,name', `written@${label}`, ...snapshots.map(datasetOf)]),
    );
    found.push(...rows.filter((row) => row.startsWith('0\t')).map((row) => row.slice(2)));
  }
  return found;
}

export const dueDatasets = (histories: Histories, { keep }: Schedule, now: number): string[] =>
  [...histories].filter(([, history]) => duePeriods(history, keep, now).length > 0).map(([name]) => name);

/** Takes the snapshots that are due, and adds them to the histories. Returns what it took, and why some failed. */
export async function takeDue(
  zfs: Zfs,
  schedule: Schedule,
  histories: Histories,
): Promise<{ done: string[]; failures: string[] }> {
  const now = Date.now();
  const label = automaticLabel(now);
  const due = dueDatasets(histories, schedule, now);
  const skipped = schedule.skipUnchanged ? await unchanged(zfs, histories, due) : [];
  const periodsOf = (name: string): string => duePeriods(histories.get(name) ?? [], schedule.keep, now).join();
  const done: string[] = [];
  const failures: string[] = [];
  // Datasets that are due together are snapshotted in one instant.
  for (const [periods, datasets] of groupBy(
    due.filter((name) => !skipped.includes(name)),
    periodsOf,
  )) {
    const refused = await takeSnapshots(zfs, datasets, label, ['-o', `${PERIODS_PROPERTY}=${periods}`]);
    for (const [name, cause] of refused) failures.push(`${name} got no snapshot. ${cause}`);
    const names = datasets.filter((name) => !refused.has(name)).map((name) => `${name}@${label}`);
    for (const taken of names.length > 0 ? parseSnapshots(await zfs.run(listSnapshots(names))) : []) {
      histories.get(datasetOf(taken.name))?.push(taken);
      done.push(`Took ${taken.name} (${periods})`);
    }
  }
  return { done, failures };
}

const namesOf = (snapshots: readonly Snapshot[]): string[] => snapshots.map(({ name }) => name);

/** The fewest old snapshots that bring the pool below its level, and none if all of them would not. */
async function chooseToThin(
  zfs: Zfs,
  { dataset, thinAbove }: Schedule,
  candidates: Snapshot[],
): ReturnType<typeof fewestToFree> {
  if (thinAbove === null) return null;
  await zfs.run(['zpool', 'wait', '-t', 'free', poolOf(dataset)]);
  const [used = 0, available = 0] = lines(
    await zfs.run(['zfs', 'get', '-Hpo', 'value', 'used,available', poolOf(dataset)]),
  ).map(Number);
  const excess = used - ((used + available) * thinAbove) / 100;
  return fewestToFree((argv) => zfs.run(argv), namesOf(candidates.toSorted((a, b) => a.txg - b.txg)), excess);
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
  const run: Runner = (argv) => zfs.run(argv);
  const poolClaims = claims.of(schedule.dataset);
  const old = new Set([...histories.values()].flatMap((history) => expired(history, schedule.keep)));
  const { removed, failures } = await poolClaims.removeUnclaimed([...old], (free) =>
    destroySnapshots(run, namesOf(free)),
  );
  const done = removed.map((name) => `Removed ${name}`);

  const candidates = [...histories.values()].flatMap(removable).filter((each) => !old.has(each));
  const thinned = await poolClaims.removeUnclaimed(candidates, async (free) => {
    const chosen = await chooseToThin(zfs, schedule, free);
    const result = chosen && (await destroySnapshots(run, chosen.snapshots));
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
  const histories = [...(await readHistories(zfs, schedule, all))].map(([dataset, history]): Snapshot[] => {
    const periods = duePeriods(history, schedule.keep, now);
    const [any] = history;
    return any && periods.length > 0
      ? [...history, { ...any, name: `${dataset}@${automaticLabel(now)}`, periods }]
      : history;
  });
  const old = new Set(histories.flatMap((history) => expired(history, schedule.keep)));
  const early = await chooseToThin(zfs, schedule, histories.flatMap(removable));
  return [...new Set([...namesOf([...old]), ...(early?.snapshots ?? [])])];
}
