import { sideBySide } from '../../common/async';
import { folded } from '../../common/file-names';
import { isSafetyLabel } from '../../common/snapshots/safety-snapshots';
import { below, groupBy, joinPath, lastSegment } from '../../common/text';
import type { FolderHistory, Hit } from '../../contract/moments';
import { passOver } from '../../platform/log';
import type { Stretch } from '../../zfs/files/file-states';
import { statesOf } from './file-states';
import { branchesIn, holdersOf, presentHolderOf, presentPathOf, type Branch, type Series } from './layout';
import type { TreeNeeds } from './list-folder';
import { summaryOf } from './moments';
import { NewestHits, type Sighting } from './newest-hits';
import { holdsAttributes, HOST_CALLS, HostFolder } from './protected/host-states';
import { liesInStaging } from './read-files';
import type { IndexedTree } from './timeline';
import { changesIn, EMPTY_FOLDER, walkThroughTime } from './walk';

// Looks through all moments at once: for a name, or for all that a folder ever held.

interface Found {
  branch: Branch;
  series: Series;
  stretch: Stretch;
}

const treePathOf = ({ branch, stretch }: Found): string => joinPath(branch.path, stretch.path);

const isHidden = ({ hostFolder }: Branch, path: string): boolean =>
  liesInStaging(path) || (hostFolder !== null && holdsAttributes(path));

const sourcesOf = ({ versions }: Series): string[] => versions.map(({ name }) => name);

/** The datasets that may have held a folder's files, each with where the folder lies in it. */
function placesOf(tree: IndexedTree, folder: string, isDeep: boolean): [Branch, string][] {
  return [
    ...(isDeep ? branchesIn(tree, folder) : []).map((branch): [Branch, string] => [branch, '']),
    ...holdersOf(tree, folder).map((branch): [Branch, string] => [branch, below(folder, branch.path)]),
  ];
}

const hasPresent = (branch: Branch | undefined): boolean => Boolean(branch?.hostFolder ?? branch?.mountedAt);

/** A file that can't be looked at does not count as deleted. */
async function presentOnHost(top: string, paths: string[]): Promise<string[]> {
  const host = new HostFolder(top);
  const present: string[] = [];
  await sideBySide(HOST_CALLS, paths, async (path) => {
    if (await host.stateAt(path).catch(passOver(`Looking for a file in ${top}`, true))) present.push(path);
  });
  return present;
}

/** Picks the tree paths that exist now. A dataset that is not mounted has none. */
async function presentAmong(needs: TreeNeeds, tree: IndexedTree, paths: string[]): Promise<Set<string>> {
  const present = new Set<string>();
  const byHolder = groupBy(new Set(paths), (path) => presentHolderOf(tree, path)?.dataset ?? '');
  for (const { dataset, path: top, hostFolder } of tree.branches.filter(hasPresent)) {
    const inner = byHolder.get(dataset)?.map((path) => below(path, top)) ?? [];
    const found = hostFolder
      ? await presentOnHost(hostFolder, inner)
      : (await statesOf(needs, { source: dataset, path: '' }, inner, 0))?.map(({ path }) => path);
    for (const path of found ?? []) present.add(joinPath(top, path));
  }
  return present;
}

function isOnlyInSafety({ versions }: Series, { first, last }: Stretch): boolean {
  for (let at = last; at >= first; at--) if (!isSafetyLabel(versions[at]?.label ?? '')) return false;
  return true;
}

async function sightingsOf(needs: TreeNeeds, tree: IndexedTree, all: Found[]): Promise<Sighting[]> {
  const guidOf = ({ series, stretch }: Found): string => series.versions[stretch.last]?.guid ?? '';
  const pathOf = (found: Found): string =>
    presentPathOf(tree, treePathOf(found)) ?? joinPath(tree.pool, treePathOf(found));
  const canLook = (found: Found): boolean => hasPresent(presentHolderOf(tree, treePathOf(found)));
  const [moments, present] = await Promise.all([
    needs.timelines.momentsWith(tree, all.map(guidOf)),
    presentAmong(needs, tree, all.map(treePathOf)),
  ]);
  return all.flatMap((found) => {
    const { series, stretch } = found;
    const moment = moments.get(guidOf(found));
    const isInNewest = !series.inBackup && stretch.last === series.versions.length - 1;
    if (!moment) return [];
    const hit: Hit = {
      name: lastSegment(stretch.path),
      type: stretch.type,
      size: stretch.size,
      modified: Number(stretch.modified) * 1000,
      treePath: treePathOf(found),
      path: pathOf(found),
      location: { source: series.versions[stretch.last]?.name ?? '', path: stretch.path },
      moment: summaryOf(moment),
      deleted: canLook(found) ? !present.has(treePathOf(found)) : !isInNewest,
    };
    return { hit, isOnlyInSafety: isOnlyInSafety(series, stretch) };
  });
}

/** A search text's longest run of ASCII, which every spelling of a matching name has too. */
export const asciiPartOf = (text: string): string =>
  (text.normalize('NFC').match(/[ -~]+/g) ?? []).sort((a, b) => b.length - a.length)[0] ?? '';

export interface Search {
  tree: IndexedTree;
  folder: string;
  text: string;
  signal: AbortSignal;
  onHits(hits: Hit[]): void;
  onLocked(dataset: string): void;
  /** One dataset that can't be read stops no other. */
  onFailure(error: unknown): void;
}

export async function findNames(
  needs: TreeNeeds,
  { tree, folder, text, signal, onHits, onLocked, onFailure }: Search,
): Promise<void> {
  const wanted = folded(text);
  const newest = new NewestHits();
  for (const [branch, inner] of placesOf(tree, folder, true)) {
    for (const series of branch.series.filter(({ versions }) => versions.length > 0)) {
      if (series.lockedBy) {
        onLocked(series.lockedBy);
        continue;
      }
      // A walk gives the newest stretch of a path first. Older ones only matter after those that a restore left.
      const settled = new Set<string>();
      const isHit = (stretch: Stretch): boolean => {
        const { path } = stretch;
        if (!folded(lastSegment(path)).includes(wanted) || isHidden(branch, path) || settled.has(path)) return false;
        if (!isOnlyInSafety(series, stretch)) settled.add(path);
        return true;
      };
      const walk = { args: ['names', inner, asciiPartOf(text)], sources: sourcesOf(series), signal };
      await walkThroughTime(needs, walk, async (stretches) => {
        const found = stretches.filter(isHit).map((stretch) => ({ branch, series, stretch }));
        if (found.length > 0) onHits(newest.add(await sightingsOf(needs, tree, found)));
      }).catch((error) => (signal.aborted ? Promise.reject(error) : onFailure(error)));
    }
  }
  onHits(newest.finish());
}

export async function historyOfFolder(
  needs: TreeNeeds,
  { pool, folder }: { pool: string; folder: string },
  signal?: AbortSignal,
): Promise<FolderHistory> {
  const tree = await needs.timelines.recent(pool);
  const changedIn = new Set<string>();
  const newest = new NewestHits();
  for (const [branch, inner] of placesOf(tree, folder, false)) {
    for (const series of branch.series.filter(({ versions, lockedBy }) => versions.length > 0 && !lockedBy)) {
      const isFollowedByNow = !series.inBackup && !branch.hostFolder && branch === presentHolderOf(tree, folder);
      const following = isFollowedByNow ? branch.mountedAt : EMPTY_FOLDER;
      const sources = [...sourcesOf(series), ...(following ? [following] : [])];
      const walked = await changesIn(needs, { folder: inner, depth: 1, sources, signal });
      const stretches = walked.filter(({ path, first }) => first < series.versions.length && !isHidden(branch, path));
      const changes = stretches.flatMap(({ first, last }) => (first > 0 ? [first, last + 1] : [last + 1]));
      for (const at of changes) changedIn.add(series.versions[at]?.guid ?? '');
      const ended = stretches.filter(({ last }) => last < series.versions.length).sort((a, b) => b.last - a.last);
      const found = ended.map((stretch) => ({ branch, series, stretch }));
      newest.add(await sightingsOf(needs, tree, found));
    }
  }
  const moments = await needs.timelines.momentsWith(tree, changedIn);
  return {
    changedIn: [...new Set([...changedIn].flatMap((guid) => moments.get(guid)?.id ?? []))],
    deleted: newest.all.filter(({ deleted }) => deleted),
  };
}
