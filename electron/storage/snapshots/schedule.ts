import { automaticLabel, duePeriods, isAutomatic, isAutomaticLabel } from '../../common/snapshots/retention';
import { isStaged } from '../../common/staged-names';
import { groupBy, isWithin, lines } from '../../common/text';
import { datasetOf, labelOf, poolOf } from '../../common/zfs-names';
import type { Version } from '../../contract/datasets';
import type { Schedule } from '../../contract/schedules';
import { snapshotsOf } from '../../zfs/trees';
import { PERIODS_PROPERTY } from '../../zfs/versions';
import { checkIsNoCopy, copiesIn } from '../pools/copies';
import type { Zfs } from '../zfs';
import { takeSnapshots } from './create';

const OPT_OUT_PROPERTY = 'com.sun:auto-snapshot';

/** A stored schedule without `honoursOptOut` snapshots even the datasets that have opted out. */
export type RunnableSchedule = Schedule & { honoursOptOut?: boolean };

/** Each dataset that a schedule covers, with its snapshots, oldest first. */
export type Histories = Map<string, Version[]>;

async function optedOut(zfs: Zfs, root: string): Promise<string[]> {
  const rows = await zfs.catalog.properties.ofTrees([root], [OPT_OUT_PROPERTY]);
  return rows.filter(({ value }) => value === 'false').map(({ dataset }) => dataset);
}

/** The datasets that a schedule covers, always with the one that it names. A child with its own schedule follows that. */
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
  const [datasets, versions] = await Promise.all([
    coveredBy(zfs, schedule, all),
    zfs.catalog.versions([schedule.dataset], { recursive: schedule.recursive }),
  ]);
  const byDataset = groupBy(snapshotsOf({ versions }), ({ name }) => datasetOf(name));
  // No other snapshot matters to a schedule, so no other's date is read.
  const automatic = datasets
    .flatMap((name) => byDataset.get(name) ?? [])
    .filter(({ label }) => isAutomaticLabel(label));
  await zfs.catalog.fillInDates(automatic);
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
    for (const taken of await zfs.catalog.details(names)) {
      histories.get(datasetOf(taken.name))?.push(taken);
      done.push(`Took ${taken.name} (${periods})`);
    }
  }
  return { done, failures };
}
