import { PoolbarError } from '../../common/errors';
import type { BackupReport } from '../../contract/reports';
import { joinTree, snapshotsOf } from '../../zfs/trees';
import { takeSnapshots } from '../snapshots/create';
import { destroySnapshots } from '../snapshots/destroy';
import { excessOf } from '../transfer/errors';
import type { Zfs } from '../zfs';
import {
  canTakeSnapshot,
  chooseSource,
  readSource,
  readSourceDatasets,
  unsnapshottedChanges,
  type Source,
  type SourceChoice,
} from './source';
import type { BackupNeeds, OnSnapshot } from './target';

// The start that all kinds of backup share: one snapshot of the source, claimed for as long as the backup needs it.

export interface SnapshotRequest extends SourceChoice {
  label: string;
  onSnapshot?: OnSnapshot;
  /** Picks the datasets whose newest snapshot can stand for the new one. Without it, every dataset gets a snapshot. */
  findUnchanged?: (source: Source) => Promise<Set<string>>;
}

export interface BackupSnapshot {
  /** The source as it is after the snapshot. */
  source: Source;
  label: string;
  /** Why datasets got no snapshot, by name. */
  refused: Map<string, string>;
  /** What the user should know of the snapshots on another machine. */
  problems?: string[];
  notes?: string[];
  /** Lets schedules remove all snapshots of the source but those with these GUIDs. */
  claimOnly(guids: Set<string>): void;
}

/** Returns why some datasets got no snapshot. */
async function snapshotAll(zfs: Zfs, names: readonly string[], label: string): Promise<Map<string, string>> {
  const tooLong = new Map<string, string>();
  for (const name of names) {
    const excess = excessOf(`${name}@${label}`, 'Give the dataset a name that is shorter by so many.');
    if (excess) tooLong.set(name, excess.message);
  }
  const fitting = names.filter((name) => !tooLong.has(name));
  return new Map([...tooLong, ...(await takeSnapshots(zfs, fitting, label))]);
}

/** Reads a source again after its snapshot. Only the datasets in `changed` have their versions listed anew. */
async function readChanged(
  needs: BackupNeeds,
  choice: SourceChoice,
  before: Source,
  changed: string[],
): Promise<Source> {
  const [now, versions] = await Promise.all([
    readSourceDatasets(needs, choice),
    needs.zfs.forTransfers.catalog.versions(changed),
  ]);
  const identities = ({ tree }: Source): string => tree.map(({ name, guid }) => `${name} ${guid}`).join('\n');
  if (identities(now) !== identities(before)) return readSource(needs, choice);
  const listed = new Set(changed);
  const kept = before.tree.flatMap((dataset) => (listed.has(dataset.name) ? [] : dataset.versions));
  return chooseSource(joinTree(now.tree, [...kept, ...versions]), choice, now.isReadOnly);
}

/** Whether each skipped dataset is still as it was when it was found unchanged. */
export function stayedUnchanged(skipped: Set<string>, before: Source, after: Source): boolean {
  const states = ({ tree }: Source): string[] =>
    tree.flatMap(({ name, guid, written, salt }) => (skipped.has(name) ? `${name} ${guid} ${written} ${salt}` : []));
  return states(before).join('\n') === states(after).join('\n');
}

async function takeAndClaim(
  needs: BackupNeeds,
  request: SnapshotRequest,
  claim: Set<string>,
): Promise<Pick<BackupSnapshot, 'source' | 'refused'>> {
  const { zfs, claims } = needs;
  const { label, findUnchanged } = request;
  const before = await (findUnchanged ? readSource : readSourceDatasets)(needs, request);
  const skipped = (await findUnchanged?.(before)) ?? new Set<string>();
  const wanted = before.chosen.filter((each) => canTakeSnapshot(before, each) && !skipped.has(each.name));
  const names = wanted.map(({ name }) => name);
  const refused = await snapshotAll(zfs, names, label);
  const read = (): Promise<Source> =>
    skipped.size > 0 ? readChanged(needs, request, before, names) : readSource(needs, request);
  const allGuids = ({ chosen }: Source): string[] => chosen.flatMap(snapshotsOf).map(({ guid }) => guid);
  const source = await claims.of(request.source).claim(claim, read, allGuids);
  if (stayedUnchanged(skipped, before, source)) return { source, refused };

  // A write came between the look and the snapshot. The backup would not be one instant, so it begins again.
  const taken = names.filter((name) => !refused.has(name)).map((name) => `${name}@${label}`);
  const [failure] = (await destroySnapshots(zfs, taken)).failures;
  if (failure) throw new PoolbarError('zfs', failure);
  return takeAndClaim(needs, { ...request, findUnchanged: undefined }, claim);
}

export async function withBackupSnapshot<T>(
  needs: BackupNeeds,
  request: SnapshotRequest,
  work: (snapshot: BackupSnapshot) => Promise<T>,
): Promise<T> {
  const claim = new Set<string>();
  const claimOnly = (guids: Set<string>): void => claim.forEach((guid) => guids.has(guid) || claim.delete(guid));
  try {
    const taken = await takeAndClaim(needs, request, claim);
    await request.onSnapshot?.(request.label);
    return await work({ ...taken, label: request.label, claimOnly });
  } finally {
    needs.claims.of(request.source).release(claim);
  }
}

type Findings = Pick<BackupReport, 'kind' | 'target' | 'datasets' | 'problems'> &
  Partial<Pick<BackupReport, 'notes' | 'losses' | 'removedEarly'>>;

/** Makes a run's report from what its target found. */
export function reportOf(
  { source, label }: Pick<BackupSnapshot, 'source' | 'label'>,
  { notes = [], ...findings }: Findings,
): BackupReport {
  const { datasets, problems, losses = [], removedEarly = [] } = findings;
  const [top] = datasets;
  const isWhole = datasets.every(({ state }) => state === 'sent' || state === 'unchanged');
  return {
    ok: isWhole && problems.length === 0 && losses.length === 0,
    source: source.top,
    snapshot: datasets.some(({ snapshot }) => snapshot === label) ? label : (top?.snapshot ?? null),
    ...{ ...findings, losses, removedEarly },
    notes: [...unsnapshottedChanges(source), ...notes],
  };
}
