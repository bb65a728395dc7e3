import { protectedFolderOf } from '../../common/backups/folders';
import { PoolbarError } from '../../common/errors';
import { below, groupBy, isWithin, joinPath, lastSegment, liesIn, parentOf } from '../../common/text';
import { datasetOf, poolOf } from '../../common/zfs-names';
import { isUnmarkedCopyFrom } from '../../compatibility/copies';
import type { Dataset, Version } from '../../contract/datasets';
import { lockedBy } from '../../zfs/datasets';
import type { DatasetMount } from '../../zfs/mount-table';

// People see one folder tree. This lays a pool's datasets out as that, with their snapshots and their backups'.

/** The snapshots in one dataset, oldest first. Those of a backup's copy are only the ones that its source lacks. */
export interface Series {
  dataset: string;
  lockedBy: string | null;
  inBackup: boolean;
  versions: Version[];
}

export interface Branch {
  dataset: string;
  /** The dataset's folder in the tree. */
  path: string;
  /** Null for a dataset that only a backup still has. */
  facts: Dataset | null;
  mountedAt: string | null;
  /** For a protected folder's copy, that folder. It is what the dataset's snapshots are compared with and restored to. */
  hostFolder: string | null;
  /** False for a volume, and for a dataset that never mounts. */
  holdsFiles: boolean;
  series: Series[];
}

export interface Tree {
  /** The pool, or the copy of a protected folder if the tree is that alone. */
  pool: string;
  /** Parents come first. */
  branches: Branch[];
  /** The datasets of all open pools. */
  everywhere: Dataset[];
}

/** Where a dataset's files are, or would be if it were mounted. */
export const folderOf = (facts: Dataset, mounts: readonly DatasetMount[]): string | null =>
  mounts.find(({ dataset }) => dataset === facts.name)?.path ??
  (facts.mountpoint.startsWith('/') ? facts.mountpoint : null);

/** Whether a dataset is a backup's copy of something in a pool. */
export function isCopyFrom(everywhere: readonly Dataset[], pool: string, copy: Dataset): boolean {
  const id = everywhere.find(({ name }) => name === pool)?.guid;
  if (copy.backupOf === null || id === undefined) return false;
  return copy.sourcePool === id || isUnmarkedCopyFrom(copy, pool);
}

/** What a copy's source is called in its pool, which may have been renamed. */
export const sourceOf = ({ backupOf }: Dataset, pool: string): string => (backupOf ?? '').replace(/^[^/]*/, pool);

function pathByName(branches: readonly Branch[], dataset: string): string {
  const parent = parentOf(dataset);
  if (parent === '') return '';
  const above = branches.find((each) => each.dataset === parent)?.path ?? pathByName(branches, parent);
  return joinPath(above, lastSegment(dataset));
}

/** A dataset is placed where it mounts. One that mounts elsewhere, or nowhere, is placed by its name. */
function layOut(own: readonly Dataset[], mounts: readonly DatasetMount[]): Branch[] {
  const top = own[0] && folderOf(own[0], mounts);
  const branches: Branch[] = [];
  for (const facts of own) {
    const folder = folderOf(facts, mounts);
    const mountedAt = mounts.find(({ dataset }) => dataset === facts.name)?.path ?? null;
    const isCovered = !mountedAt && mounts.some(({ path }) => path === folder);
    const isInside = top && folder && isWithin(folder, top) && !isCovered;
    branches.push({
      dataset: facts.name,
      path: isInside ? below(folder, top) : pathByName(branches, facts.name),
      facts,
      mountedAt,
      hostFolder: protectedFolderOf(facts),
      holdsFiles:
        facts.type !== 'volume' &&
        (mountedAt !== null || (facts.canMount !== 'off' && !(isCovered && facts === own[0]))),
      series: [],
    });
  }
  return branches;
}

/** `versions` are those of the pool and of its copies, oldest first. */
export function buildTree(
  pool: string,
  everywhere: Dataset[],
  mounts: readonly DatasetMount[],
  versions: readonly Version[],
): Tree {
  const versionsOf = groupBy(versions, ({ name }) => datasetOf(name));
  const own = everywhere.filter(({ name }) => poolOf(name) === pool);
  const branches = layOut(own, mounts);
  const byName = new Map(branches.map((branch) => [branch.dataset, branch]));
  const ownerOf = new Map<string, Branch>();
  const addSeries = (branch: Branch, holder: Dataset, wanted: Version[]): void => {
    const { name } = holder;
    branch.series.push({
      dataset: name,
      lockedBy: lockedBy(holder),
      inBackup: poolOf(name) !== pool,
      versions: wanted,
    });
    for (const { guid } of wanted) ownerOf.set(guid, branch);
  };
  for (const branch of branches)
    if (branch.facts) addSeries(branch, branch.facts, versionsOf.get(branch.dataset) ?? []);

  for (const copy of everywhere.filter((each) => poolOf(each.name) !== pool && isCopyFrom(everywhere, pool, each))) {
    const all = versionsOf.get(copy.name) ?? [];
    const missing = all.filter(({ guid }) => !ownerOf.has(guid));
    if (missing.length === 0) continue;
    // A shared snapshot finds the source even after a rename.
    const dataset = sourceOf(copy, pool);
    let branch = ownerOf.get(all.findLast(({ guid }) => ownerOf.has(guid))?.guid ?? '') ?? byName.get(dataset);
    if (!branch) {
      const path = pathByName(branches, dataset);
      const holdsFiles = copy.type !== 'volume';
      branch = { dataset, path, facts: null, mountedAt: null, hostFolder: null, holdsFiles, series: [] };
      branches.push(branch);
      byName.set(dataset, branch);
    }
    addSeries(branch, copy, missing);
  }
  return { pool, branches, everywhere };
}

/** The tree of a protected folder alone, cut from that of its copy's pool. */
export function treeOfCopy(tree: Tree, copy: string): Tree {
  const branch = tree.branches.find(({ dataset }) => dataset === copy);
  if (!branch?.hostFolder) throw new PoolbarError('missing', `${copy} is not the copy of a protected folder.`);
  return { ...tree, pool: copy, branches: [{ ...branch, path: '', holdsFiles: true }] };
}

/** The datasets that hold a path, innermost first. An outer one held it before the inner was made. */
export const holdersOf = ({ branches }: Tree, path: string): Branch[] =>
  branches
    .filter((branch) => branch.holdsFiles && liesIn(path, branch.path))
    .sort((a, b) => b.path.length - a.path.length);

/** The datasets inside a folder, outermost first. */
export const branchesIn = ({ branches }: Tree, folder: string): Branch[] =>
  branches
    .filter(({ holdsFiles, path }) => holdsFiles && path !== folder && liesIn(path, folder))
    .sort((a, b) => a.path.length - b.path.length);

/** The dataset that has a path now. */
export const presentHolderOf = (tree: Tree, path: string): Branch | undefined =>
  holdersOf(tree, path).find(({ facts }) => facts !== null);

/** Where a path of the tree is now, or would be if its dataset were mounted. A protected folder's is on the host. */
export function presentPathOf(tree: Tree, path: string): string | null {
  const holder = presentHolderOf(tree, path);
  const folder = holder?.hostFolder ?? holder?.mountedAt ?? (holder?.facts && folderOf(holder.facts, []));
  return holder && folder ? joinPath(folder, below(path, holder.path)) : null;
}
