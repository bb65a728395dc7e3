import { below, folded, joinPath, lastSegment } from '../../common/text';
import type { FolderHistory, Hit } from '../../contract/moments';
import type { Stretch } from '../../zfs/timeline';
import { STAGING_PREFIX } from './browsing';
import { nulTerminated } from './file-states';
import type { TreeNeeds } from './listing';
import { summaryOf } from './moments';
import { branchesIn, guestPathOf, holdersOf, presentHolderOf, type Branch, type Series } from './tree';
import type { IndexedTree } from './trees';
import { changesIn, walkThroughTime } from './walking';

// Looks through all moments at once: for a name, or for all that a folder ever held.

const EMPTY_FOLDER = '/.poolbar/empty';

interface Found {
  branch: Branch;
  series: Series;
  stretch: Stretch;
}

const treePathOf = ({ branch, stretch }: Found): string => joinPath(branch.path, stretch.path);

const sourcesOf = ({ points }: Series): string[] => points.map(({ snapshot }) => snapshot);

/** The datasets that may have held a folder's files, each with where the folder lies in it. */
function placesOf(tree: IndexedTree, folder: string, isDeep: boolean): [Branch, string][] {
  return [
    ...(isDeep ? branchesIn(tree, folder) : []).map((branch): [Branch, string] => [branch, '']),
    ...holdersOf(tree, folder).map((branch): [Branch, string] => [branch, below(folder, branch.path)]),
  ];
}

async function presentAmong({ guest }: TreeNeeds, paths: string[]): Promise<Set<string>> {
  if (paths.length === 0) return new Set();
  // It complains of each that is gone.
  const find = ['find', '-files0-from', '-', '-maxdepth', '0', '-print0'];
  return new Set((await guest.attempt(find, nulTerminated(paths))).stdout.split('\0'));
}

async function hitsOf(needs: TreeNeeds, tree: IndexedTree, all: Found[]): Promise<Hit[]> {
  const guidOf = ({ series, stretch }: Found): string => series.points[stretch.last]?.guid ?? '';
  const pathOf = (found: Found): string =>
    guestPathOf(tree, treePathOf(found)) ?? joinPath(tree.pool, treePathOf(found));
  const isMounted = (found: Found): boolean => Boolean(presentHolderOf(tree, treePathOf(found))?.mountedAt);
  const [moments, present] = await Promise.all([
    needs.trees.momentsWith(tree, all.map(guidOf)),
    presentAmong(needs, all.filter(isMounted).map(pathOf)),
  ]);
  return all.flatMap((found) => {
    const { series, stretch } = found;
    const moment = moments.get(guidOf(found));
    const isInNewest = !series.inBackup && stretch.last === series.points.length - 1;
    if (!moment) return [];
    return {
      name: lastSegment(stretch.path),
      type: stretch.type,
      size: stretch.size,
      modified: Number(stretch.modified) * 1000,
      treePath: treePathOf(found),
      path: pathOf(found),
      location: { source: series.points[stretch.last]?.snapshot ?? '', path: stretch.path },
      moment: summaryOf(moment),
      deleted: isMounted(found) ? !present.has(pathOf(found)) : !isInNewest,
    };
  });
}

/** Keeps the newest hit of each path. Returns those that are news. */
function keepNewest(newest: Map<string, Hit>, hits: Hit[]): Hit[] {
  return hits.filter((hit) => {
    const earlier = newest.get(hit.treePath);
    const isNews = !earlier || hit.moment.createdAt > earlier.moment.createdAt;
    if (isNews) newest.set(hit.treePath, hit);
    return isNews;
  });
}

/** Its longest run of ASCII, which every spelling of a matching name has too. */
export const asciiPartOf = (text: string): string =>
  (text.normalize('NFC').match(/[ -~]+/g) ?? []).sort((a, b) => b.length - a.length)[0] ?? '';

export interface Search {
  tree: IndexedTree;
  folder: string;
  text: string;
  signal: AbortSignal;
  onHits(hits: Hit[]): void;
  onLocked(dataset: string): void;
}

export async function findNames(
  needs: TreeNeeds,
  { tree, folder, text, signal, onHits, onLocked }: Search,
): Promise<void> {
  const wanted = folded(text);
  const newest = new Map<string, Hit>();
  for (const [branch, inner] of placesOf(tree, folder, true)) {
    for (const series of branch.series.filter(({ points }) => points.length > 0)) {
      if (series.lockedBy) {
        onLocked(series.lockedBy);
        continue;
      }
      // A walk gives the newest stretch of a path first.
      const seen = new Set<string>();
      const isHit = ({ path }: Stretch): boolean =>
        folded(lastSegment(path)).includes(wanted) &&
        !path.includes(STAGING_PREFIX) &&
        !seen.has(path) &&
        Boolean(seen.add(path));
      const walk = { args: ['names', inner, asciiPartOf(text)], sources: sourcesOf(series), signal };
      await walkThroughTime(needs, walk, async (stretches) => {
        const found = stretches.filter(isHit).map((stretch) => ({ branch, series, stretch }));
        if (found.length > 0) onHits(keepNewest(newest, await hitsOf(needs, tree, found)));
      });
    }
  }
}

export async function historyOfFolder(
  needs: TreeNeeds,
  { pool, folder }: { pool: string; folder: string },
  signal?: AbortSignal,
): Promise<FolderHistory> {
  const tree = await needs.trees.recent(pool);
  const changedIn = new Set<string>();
  const newest = new Map<string, Hit>();
  for (const [branch, inner] of placesOf(tree, folder, false)) {
    for (const series of branch.series.filter(({ points, lockedBy }) => points.length > 0 && !lockedBy)) {
      // A walk leaves out what all sources have. After a backup's comes a folder that has nothing, so that it lists all.
      const following = series.inBackup || branch !== presentHolderOf(tree, folder) ? EMPTY_FOLDER : branch.mountedAt;
      const sources = [...sourcesOf(series), ...(following ? [following] : [])];
      const walked = await changesIn(needs, { folder: inner, depth: 1, sources, signal });
      const stretches = walked.filter(
        ({ path, first }) => first < series.points.length && !path.includes(STAGING_PREFIX),
      );
      const changes = stretches.flatMap(({ first, last }) => (first > 0 ? [first, last + 1] : [last + 1]));
      for (const at of changes) changedIn.add(series.points[at]?.guid ?? '');
      const ended = stretches.filter(({ last }) => last < series.points.length).sort((a, b) => b.last - a.last);
      keepNewest(
        newest,
        await hitsOf(
          needs,
          tree,
          ended.map((stretch) => ({ branch, series, stretch })),
        ),
      );
    }
  }
  const moments = await needs.trees.momentsWith(tree, changedIn);
  return {
    changedIn: [...new Set([...changedIn].flatMap((guid) => moments.get(guid)?.id ?? []))],
    deleted: [...newest.values()].filter(({ deleted }) => deleted),
  };
}
