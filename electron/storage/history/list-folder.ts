import { below, groupBy, joinPath, lastSegment, liesIn } from '../../common/text';
import type { FolderListing, FolderView, Location } from '../../contract/moments';
import { passOver } from '../../platform/log';
import { NAME_FORMAT, parseNames } from '../../zfs/files/diff';
import { parseStates, STATE_FORMAT, type FileState, type Stretch } from '../../zfs/files/file-states';
import { markEntries, type Sighting } from './compare';
import { statesOf } from './file-states';
import { branchesIn, holdersOf, presentHolderOf, presentPathOf, type Tree } from './layout';
import { isPartOf, nearestWith, originOf, summaryOf, type TreeMoment } from './moments';
import { changedOnHost } from './protected/changed-on-host';
import { holdsAttributes, HostFolder } from './protected/host-states';
import { liesInStaging, listWith, type BrowsingNeeds } from './read-files';
import type { IndexedTree, Timelines } from './timeline';
import { changesIn } from './walk';

/** Sizes and times take a look at each file. */
const MAX_DESCRIBED = 1000;

export interface TreeNeeds extends BrowsingNeeds {
  timelines: Timelines;
}

const firstSegment = (path: string): string => path.replace(/\/.*/s, '');

const asSightings = (states: FileState[]): Sighting[] =>
  states.map((state) => ({ name: lastSegment(state.path), type: state.type, state }));

/** Lists a folder, or returns null if it is not there. */
export async function sightingsIn(
  needs: BrowsingNeeds,
  folder: Location,
  names?: string[],
): Promise<Sighting[] | null> {
  if (names) return asSightings((await statesOf(needs, folder, names, 0)) ?? []);
  const find = ['find', '.', '-mindepth', '1', '-maxdepth', '1'];
  const limited = ['sh', '-c', `"$@" | head -z -n ${2 * MAX_DESCRIBED + 2}`, 'sh', ...find, ...STATE_FORMAT];
  const output = await listWith(needs, folder, limited);
  if (output === null) return null;
  const states = parseStates(output);
  if (states.length <= MAX_DESCRIBED) return asSightings(states);
  return parseNames((await listWith(needs, folder, [...find, ...NAME_FORMAT])) ?? '');
}

/** Lists a folder below a protected one. If it is gone, it counts as empty. Null if it can't be read. */
function sightingsOnHost(top: string, folder: string, names?: string[]): Promise<Sighting[] | null> {
  const host = new HostFolder(top);
  const list = async (): Promise<Sighting[]> =>
    asSightings(await host.statesAt((names ?? (await host.namesIn(folder))).map((name) => joinPath(folder, name))));
  return list().catch(passOver(`Listing a folder in ${top}`, null));
}

/** Where a path can be read at a moment, or now if that is null. */
function locationOf(tree: Tree, moment: TreeMoment | null, path: string): Location | null {
  if (moment) {
    const origin = originOf(tree, moment, path);
    return origin.kind === 'snapshot' && !origin.member.series.lockedBy ? origin.location : null;
  }
  const holder = presentHolderOf(tree, path);
  return holder && (holder.hostFolder ?? holder.mountedAt)
    ? { source: holder.dataset, path: below(path, holder.path) }
    : null;
}

/** The folder's own entries, and the folders that lead to datasets inside it. */
async function sideOf(
  needs: BrowsingNeeds,
  tree: Tree,
  moment: TreeMoment | null,
  { folder, names }: { folder: string; names?: string[] },
): Promise<{ location: Location | null; isAbsent: boolean; sightings: Sighting[] }> {
  const location = locationOf(tree, moment, folder);
  const top = presentHolderOf(tree, folder)?.hostFolder;
  const isOnHost = top && !moment;
  const own =
    location && (await (isOnHost ? sightingsOnHost(top, location.path, names) : sightingsIn(needs, location, names)));
  // The past can still be shown, without marks.
  if (isOnHost && !own) return { location: null, isAbsent: false, sightings: [] };
  const children = branchesIn(tree, folder).filter((branch) => (moment ? isPartOf(branch, moment) : branch.facts));
  const childNames = new Set(children.map(({ path }) => firstSegment(below(path, folder))));
  const isShown = ({ name }: Sighting): boolean =>
    !childNames.has(name) &&
    !liesInStaging(name) &&
    !(top && holdsAttributes(name)) &&
    (name !== '.zfs' || location?.path !== '');
  const folders = [...childNames].filter((name) => !names || names.includes(name));
  return {
    location,
    isAbsent: !own && childNames.size === 0,
    sightings: [...(own ?? []).filter(isShown), ...folders.map((name): Sighting => ({ name, type: 'folder' }))],
  };
}

async function obstacleAt(
  { timelines }: TreeNeeds,
  tree: IndexedTree,
  moment: TreeMoment,
  folder: string,
): Promise<FolderListing['obstacle']> {
  const origin = originOf(tree, moment, folder);
  if (origin.kind === 'none') return null;
  if (origin.kind === 'snapshot') {
    const { lockedBy } = origin.member.series;
    return lockedBy ? { kind: 'locked', dataset: lockedBy } : null;
  }
  const nearest = nearestWith(await timelines.allMoments(tree), origin.branch, moment.createdAt);
  return { kind: 'no-snapshot', dataset: origin.branch.dataset, nearest: nearest ? summaryOf(nearest) : null };
}

async function sidesOf(
  { timelines }: TreeNeeds,
  { pool, moment: id, against }: FolderView,
): Promise<{ tree: IndexedTree; moment: TreeMoment; other: TreeMoment | null; isEarlier: boolean }> {
  const tree = await timelines.recent(pool, id, against ?? id);
  const moment = await timelines.moment(tree, id);
  const other = against ? await timelines.moment(tree, against) : null;
  const txgOf = ({ members }: TreeMoment): number => members[0]?.txg ?? 0;
  const isEarlier = !other || (moment.createdAt - other.createdAt || txgOf(moment) - txgOf(other)) < 0;
  return { tree, moment, other, isEarlier };
}

export async function listMoment(needs: TreeNeeds, view: FolderView & { names?: string[] }): Promise<FolderListing> {
  const { tree, moment, other, isEarlier } = await sidesOf(needs, view);
  const [here, there, obstacle] = await Promise.all([
    sideOf(needs, tree, moment, view),
    sideOf(needs, tree, other, view),
    obstacleAt(needs, tree, moment, view.folder),
  ]);
  const holder = presentHolderOf(tree, view.folder);
  const canCompare = !obstacle && there.location !== null;
  return {
    entries: here.isAbsent ? [] : markEntries(here.sightings, canCompare ? there.sightings : null, isEarlier),
    here: here.location,
    there: there.location,
    path: (holder?.hostFolder ?? holder?.mountedAt) ? presentPathOf(tree, view.folder) : null,
    unmounted: holder && !holder.mountedAt && holder.facts?.backupOf === null ? holder.dataset : null,
    obstacle: obstacle ?? (here.isAbsent ? { kind: 'absent' } : null),
  };
}

/** The paths that changed in a walk through two sources. A copy that looks the same is no change. */
export function pathsThatDiffer(stretches: readonly Stretch[]): string[] {
  const looksOf = ({ type, size, modified }: Stretch): string =>
    type === 'folder' ? type : `${type} ${size} ${modified}`;
  return [...groupBy(stretches, ({ path }) => path)].flatMap(([path, [a, b]]) =>
    a && b && looksOf(a) === looksOf(b) ? [] : path,
  );
}

export async function changedFolders(needs: TreeNeeds, view: FolderView, signal?: AbortSignal): Promise<string[]> {
  const { tree, moment, other } = await sidesOf(needs, view);
  const inside = branchesIn(tree, view.folder);
  const changed = new Set<string>();
  for (const top of [view.folder, ...inside.map(({ path }) => path)]) {
    const name = firstSegment(below(top, view.folder));
    const here = locationOf(tree, moment, top);
    const there = locationOf(tree, other, top);
    if (changed.has(name) || !here || !there) continue;
    if (here.path !== there.path) continue;
    const { mountedAt, hostFolder } = presentHolderOf(tree, top) ?? {};
    const sources = [here.source, other ? there.source : (mountedAt ?? '')];
    const differing =
      hostFolder && !other
        ? await changedOnHost(needs, here, hostFolder, signal)
        : pathsThatDiffer(await changesIn(needs, { folder: here.path, depth: 0, sources, signal }));
    for (const inner of differing) {
      const path = joinPath(top, below(inner, here.path));
      const isAnothers =
        inside.some((each) => liesIn(each.path, path)) || holdersOf(tree, path)[0] !== holdersOf(tree, top)[0];
      const rest = below(path, view.folder);
      if (!isAnothers && rest.includes('/')) changed.add(firstSegment(rest));
    }
  }
  return [...changed];
}
