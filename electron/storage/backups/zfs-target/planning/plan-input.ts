import { timeStamp } from '../../../../common/format';
import { groupBy } from '../../../../common/text';
import { datasetOf } from '../../../../common/zfs-names';
import type { Version } from '../../../../contract/datasets';
import { originIn, snapshotsOf, type VersionedDataset } from '../../../../zfs/trees';
import type { Endpoint } from '../../../endpoint/endpoint';
import { readRootKeys } from '../../keys';
import type { Source } from '../../source';
import type { BackupOptions } from '../../target';
import { matchCopies } from './match';
import type { Send } from './model';
import type { Plan, PlanInput } from './plan';
import { findUnusableCopies } from './unusable-copies';

/** Both ends of a backup to a pool. */
export interface Ends {
  /** The source's machine, and the target's. One of them at most is not our guest. */
  here: Endpoint;
  there: Endpoint;
  /** The copy of the source's top. */
  root: string;
  sourcePool: string;
  /** Tells this target's bookmarks and snapshots from another's. */
  tag: string;
}

/** Reads a copy's tree without its bookmarks, which only matter to a rollback. `readPlanInput` adds them for that. */
export const readTarget = (there: Endpoint, root: string): Promise<VersionedDataset[]> =>
  there.catalog.tree(root, { bookmarks: false });

/** Adds their bookmarks to the copies that have data or snapshots which the source lacks. */
async function addBookmarks(there: Endpoint, source: Source, tree: readonly VersionedDataset[]): Promise<void> {
  const known = new Set(source.tree.flatMap(({ versions }) => versions.map(({ guid }) => guid)));
  const diverged = tree.filter(({ written, versions }) => written > 0 || !known.has(versions.at(-1)?.guid ?? ''));
  const bookmarks = await there.catalog.versions(
    diverged.map(({ name }) => name),
    { only: 'bookmark' },
  );
  for (const copy of diverged) copy.versions.push(...bookmarks.filter(({ name }) => datasetOf(name) === copy.name));
}

/**
 * The versions whose details the planner needs: a copy's own snapshots after the last that it shares, which it may
 * have to roll back, and that last one itself where it is encrypted. All others stay unopened.
 */
export function versionsToOpen(
  source: readonly VersionedDataset[],
  target: readonly VersionedDataset[],
): { here: Version[]; there: Version[] } {
  const originals = groupBy(
    source.flatMap((dataset) => dataset.versions.map((version) => ({ dataset, version }))),
    ({ version }) => version.guid,
  );
  const wanted = { here: [] as Version[], there: [] as Version[] };
  for (const snapshots of target.map(snapshotsOf)) {
    const shared = snapshots.findLastIndex(({ guid }) => originals.has(guid));
    if (shared < 0) continue;
    const encrypted =
      originals.get(snapshots[shared]?.guid ?? '')?.filter(({ dataset }) => dataset.encryptionRoot) ?? [];
    wanted.here.push(...encrypted.map(({ version }) => version));
    wanted.there.push(...snapshots.slice(encrypted.length > 0 ? shared : shared + 1));
  }
  return wanted;
}

/**
 * Reads what the planner needs beyond both trees. `rekeyed` are the copies in our own guest that have a foreign key:
 * those can be given their own back, and go on.
 */
export async function readPlanInput(
  { here, there, root: targetRoot, sourcePool }: Ends,
  source: Source,
  tree: readonly VersionedDataset[],
  { recursive = false, damaged }: Pick<BackupOptions, 'recursive' | 'damaged'>,
): Promise<{ input: PlanInput; rekeyed: string[] }> {
  const isEncrypted = source.chosen.some(({ encryptionRoot }) => encryptionRoot !== null);
  const wanted = versionsToOpen(source.tree, tree);
  const [roots] = await Promise.all([
    readRootKeys(there, isEncrypted ? tree : []),
    here.catalog.fillInDetails(wanted.here),
    there.catalog.fillInDetails(wanted.there),
    addBookmarks(there, source, tree),
  ]);
  const matches = matchCopies(source.tree, tree);
  const unusable = findUnusableCopies(source.chosen, { tree, roots }, matches, damaged);
  const rekeyed = there.isLocal ? [...unusable.keys()].filter((copy) => unusable.get(copy) === 'foreign-key') : [];
  for (const copy of rekeyed) unusable.delete(copy);
  const trees = { source: source.tree, chosen: source.chosen, matches, unusable };
  return { input: { ...trees, recursive, sourcePool, targetRoot, stamp: timeStamp(new Date()) }, rekeyed };
}

/** The steps of a plan that send a snapshot. */
export const sendsIn = ({ datasets }: Plan): Send[] =>
  datasets.flatMap(({ steps }) => steps).filter((step) => step.kind === 'send');

/** The source's snapshots that have clones. The target needs them to keep those clones as clones. */
export const originsIn = ({ tree }: Source): string[] =>
  tree.flatMap((dataset) => originIn(tree, dataset)?.version.guid ?? []);
