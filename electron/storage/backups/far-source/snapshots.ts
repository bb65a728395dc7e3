import { tagInLabel } from '../../../common/backups/labels';
import { formatAge } from '../../../common/format';
import { commandLine } from '../../../common/shell';
import { PERIOD_LENGTHS } from '../../../common/snapshots/retention';
import { listOf } from '../../../common/text';
import type { Version } from '../../../contract/datasets';
import { snapshotsOf, type VersionedDataset } from '../../../zfs/trees';
import type { Endpoint } from '../../endpoint/endpoint';
import { takeSnapshots } from '../../snapshots/create';
import type { BackupSnapshot, SnapshotRequest } from '../backup-snapshot';
import type { Source } from '../source';
import { readFarSource } from './read';

// A pull goes by the snapshots that the other machine takes itself. It takes one only where none are coming.

const DAY = PERIOD_LENGTHS.daily;
const RECENT = 8;
const NAMED = 5;

/** Whether snapshots of these dates, oldest first, have stopped: the last is twice as old as their longest pause. */
export function haveStopped(dates: readonly number[], now: number): boolean {
  const pauses = dates.slice(1).map((date, at) => date - (dates[at] ?? date));
  const patience = Math.min(15 * DAY, Math.max(2 * DAY, ...pauses.map((pause) => 2 * pause)));
  return now - (dates.at(-1) ?? -Infinity) > patience;
}

/** Without those of any Poolbar's backups. */
const ownSnapshots = (dataset: VersionedDataset): Version[] =>
  snapshotsOf(dataset)
    .filter(({ label }) => dataset.backupOf !== null || tagInLabel(label) === null)
    .slice(-RECENT);

/** The datasets of which the other machine takes no snapshots, or no longer. */
export async function findUnattended(far: Endpoint, { chosen }: Source): Promise<VersionedDataset[]> {
  await far.catalog.fillInDates(chosen.flatMap(ownSnapshots));
  const datesOf = (dataset: VersionedDataset): number[] => ownSnapshots(dataset).map(({ createdAt = 0 }) => createdAt);
  return chosen.filter((dataset) => haveStopped(datesOf(dataset), Date.now()));
}

function describeStop(datasets: readonly VersionedDataset[], consequence: string): string[] {
  if (datasets.length === 0) return [];
  const names = datasets.slice(0, NAMED).map(({ name }) => name);
  const last = Math.max(...datasets.flatMap(ownSnapshots).map(({ createdAt = 0 }) => createdAt), 0);
  const which = listOf(datasets.length > NAMED ? [...names, 'others'] : names);
  return [
    `The other machine’s snapshots of ${which} have stopped coming${last ? `: the last was ${formatAge(last)}` : ''}. ${consequence}`,
  ];
}

export async function withFarSnapshot<T>(
  far: Endpoint,
  request: SnapshotRequest,
  work: (snapshot: BackupSnapshot) => Promise<T>,
): Promise<T> {
  const { label } = request;
  const before = await readFarSource(far, request);
  const unattended = await findUnattended(far, before);
  const wanted = unattended.flatMap(({ name, backupOf }) => (backupOf === null ? name : []));
  const failures = await takeSnapshots(far, wanted, label);
  await request.onSnapshot?.(label);
  const source = failures.size < wanted.length ? await readFarSource(far, request) : before;

  const allow = commandLine(['zfs', 'allow', far.account?.user ?? '', 'bookmark,destroy,mount,snapshot', before.top]);
  const advice = `Turn on snapshots there, or let Poolbar take them. As root there, run: ${allow}`;
  const stopped = unattended.filter((dataset) => ownSnapshots(dataset).length > 0);
  const isBehind = ({ name, written }: VersionedDataset): boolean => failures.has(name) && written > 0;
  const bare = unattended.filter((dataset) => failures.has(dataset.name) && !stopped.includes(dataset));
  return work({
    ...{ source, label, claimOnly: () => undefined },
    refused: new Map(bare.map(({ name }) => [name, `No snapshots are taken of it. ${failures.get(name)} ${advice}`])),
    problems: describeStop(stopped.filter(isBehind), `Later changes are in no backup. ${advice}`),
    notes: describeStop(
      stopped.filter((each) => !isBehind(each)),
      'The backup lacks nothing so far.',
    ),
  });
}
