import { PoolbarError } from '../../common/errors';
import { byteLength, MAX_NAME_BYTES } from '../../common/file-names';
import { below, groupBy, isWithin, joinPath, lastSegment, parentOf } from '../../common/text';
import { labelOf } from '../../common/zfs-names';
import type { Location, RestoreMode } from '../../contract/moments';
import type { FileState } from '../../zfs/files/file-states';
import { findStates, statesOf, type StateSearch } from '../history/file-states';
import type { BrowsingNeeds } from '../history/read-files';
import type { Layout, Spelling } from './layout';
import {
  effectsOf,
  pathsDestroyedBy,
  planRestore,
  withFoldersAbove,
  type Comparison,
  type Conflict,
  type Effects,
  type RestoreStep,
} from './plan';
import { bordersIn, madeLater, notInSnapshot, receiverOf, type DatasetPart, type Receiver } from './split-by-dataset';

// Looks at both sides of a restore into a pool, and plans it. It changes nothing.

/** Steps that copy from one folder of a snapshot, into one folder of a dataset. */
export interface FolderPlan {
  /** Null if the steps only remove. */
  from: Location | null;
  /** The existing folder that takes the copies. */
  into: Location;
  folder: string;
  steps: RestoreStep[];
}

export interface PlannedFolder extends FolderPlan {
  effects: Effects;
  skipped: string[];
  notes: string[];
}

/**
 * Searches the files that a plan replaces or removes. It starts at the dataset's top, since the folder may be spelled
 * in any way that ZFS accepts.
 */
export async function findDestroyed(
  needs: BrowsingNeeds,
  { into, folder, steps }: FolderPlan,
  search: StateSearch,
): Promise<FileState[]> {
  const paths = pathsDestroyedBy(steps).map((path) => joinPath(into.path, path));
  const found = await findStates(needs, { ...into, path: '' }, paths, search);
  if (!found) throw new PoolbarError('missing', `${folder} went away while it was being looked at.`);
  return found.map((state) => ({ ...state, path: below(state.path, into.path) }));
}

const spellingIn =
  ({ ignoresCase, ignoresForm }: Spelling) =>
  (path: string): string => {
    const cased = ignoresCase ? path.toUpperCase() : path;
    return ignoresForm ? cased.normalize('NFD') : cased;
  };

/** Over NFS a Mac keeps a file's extended attributes in a second file. */
export const companionOf = (path: string): string => joinPath(parentOf(path), `._${lastSegment(path)}`);

export const hasRoomForCompanion = (path: string): boolean =>
  path !== '' && byteLength(lastSegment(companionOf(path))) <= MAX_NAME_BYTES;

const KINDS: Record<FileState['type'], string> = {
  file: 'a file',
  folder: 'a folder',
  link: 'a link',
  other: 'a special file',
};

export const describeConflict = (folder: string, { to, was, is }: Conflict): string =>
  `${joinPath(folder, to)} was not restored: it was ${KINDS[was]}, and is ${KINDS[is]} now. Restore it to another place, or move that away.`;

export const notAFolder = (path: string, type: FileState['type']): PoolbarError =>
  new PoolbarError(
    'refused',
    `${path} is ${type === 'link' ? 'a link' : 'a file'} now, so nothing can be restored inside it.`,
  );

const ancestryOf = (path: string): string[] => ['', ...withFoldersAbove(path).reverse()];

/** The innermost folder that is there, on the way to one that may not be. */
async function deepestFolder(needs: BrowsingNeeds, dataset: string, inner: string, mountedAt: string): Promise<string> {
  const ancestry = ancestryOf(inner);
  const states = (await statesOf(needs, { source: dataset, path: '' }, ancestry, 0)) ?? [];
  const inTheWay = states.find(({ type }) => type !== 'folder');
  if (inTheWay) throw notAFolder(joinPath(mountedAt, inTheWay.path), inTheWay.type);
  return states.at(-1)?.path ?? '';
}

/** `parts` come from one folder of one snapshot, and go into one folder. */
async function planFolder(
  needs: BrowsingNeeds,
  { parts, all, receiver, layout }: { parts: DatasetPart[]; all: DatasetPart[]; receiver: Receiver; layout: Layout },
  mode: RestoreMode,
  wantsEffects: boolean,
): Promise<PlannedFolder> {
  const { facts, mountedAt } = receiver;
  const [{ from: firstFrom, destination: firstDestination }] = parts as [DatasetPart];
  const from = { ...firstFrom, path: parentOf(firstFrom.path) };
  const wantedFolder = parentOf(below(firstDestination, mountedAt));
  const into = { source: facts.name, path: await deepestFolder(needs, facts.name, wantedFolder, mountedAt) };
  const folder = joinPath(mountedAt, into.path);

  const named = parts.map(
    ({ from: { path }, destination }) => [lastSegment(path), below(destination, folder)] as const,
  );
  const companions = named.flatMap(([name, to]) =>
    hasRoomForCompanion(name) && hasRoomForCompanion(to) ? [[companionOf(name), companionOf(to)] as const] : [],
  );
  const items = [...new Map([...companions, ...named])];
  const others = all.filter((part) => !parts.includes(part)).map(({ destination }) => destination);
  const borders = parts.flatMap(({ destination }) =>
    [
      ...bordersIn(layout, destination).keys(),
      ...others.filter((other) => other !== destination && isWithin(other, destination)),
    ].map((each) => below(each, folder)),
  );
  const needsContents =
    wantsEffects || mode !== 'exact' || borders.length > 0 || named.some(([name, to]) => !name || !to);
  const depth = needsContents ? Infinity : 0;
  const [then, fromTop] = await Promise.all([
    statesOf(
      needs,
      from,
      items.map(([name]) => name),
      depth,
    ),
    // From the dataset's top, where the folder may be spelled in any way that ZFS accepts.
    statesOf(
      needs,
      { ...into, path: '' },
      items.map(([, to]) => joinPath(into.path, to)),
      depth,
    ),
  ]);
  if (!fromTop) throw new PoolbarError('missing', `${folder} went away while it was being looked at.`);
  const now = fromTop.map((state) => ({ ...state, path: below(state.path, into.path) }));

  const has = (test: (state: FileState) => boolean): boolean => then?.some(test) ?? false;
  const lacking = parts.find(({ isTop, from: { path } }) => isTop && !has((state) => state.path === lastSegment(path)));
  if (lacking) throw notInSnapshot(labelOf(from.source), lacking.destination);
  const heldNothing = ({ newerDataset, from: { path } }: DatasetPart): boolean =>
    newerDataset !== undefined && !has((state) => parentOf(state.path) === lastSegment(path) && state.path !== '');
  const untouched = parts.filter(heldNothing);
  const comparison: Comparison = {
    then: then ?? [],
    now,
    items: items.filter(([, to]) => !untouched.some(({ destination }) => destination === joinPath(folder, to))),
    borders,
    mode,
    spell: spellingIn(receiver.spelling),
  };
  const { steps: planned, conflicts } = planRestore(comparison);
  const passedOver = conflicts.map((conflict) => describeConflict(folder, conflict));
  const missingFolders = ancestryOf(below(wantedFolder, into.path)).slice(1);
  const folders = missingFolders.map((to): RestoreStep => ({ verb: 'folder', from: '', to }));
  const effects = effectsOf(comparison, planned);
  const inFolder = (paths: string[]): string[] => paths.map((path) => joinPath(folder, path));
  return {
    ...{ from, into, folder },
    steps: planned.length > 0 ? [...folders, ...planned] : [],
    effects: {
      added: inFolder(effects.added),
      replaced: inFolder(effects.replaced),
      removed: inFolder(effects.removed),
    },
    // A name that is taken is not missing, so with that mode nothing that was asked for is left out.
    skipped: mode === 'missing-only' ? [] : passedOver,
    notes: [
      ...untouched.map(({ newerDataset = '' }) => madeLater(newerDataset)),
      ...(mode === 'missing-only' ? passedOver : []),
    ],
  };
}

/** Files from one folder share a plan, which keeps the hard links among them. */
export async function planFolders(
  needs: BrowsingNeeds,
  all: DatasetPart[],
  layout: Layout,
  mode: RestoreMode,
  wantsEffects: boolean,
): Promise<PlannedFolder[]> {
  const plans: PlannedFolder[] = [];
  const keyOf = ({ from, destination }: DatasetPart): string => {
    const isDatasetsTop = from.path === '' || layout.mounts.some(({ path }) => path === destination);
    return JSON.stringify([
      from.source,
      parentOf(from.path),
      isDatasetsTop ? destination : `${parentOf(destination)}/`,
    ]);
  };
  for (const parts of groupBy(all, keyOf).values()) {
    const receiver = parts[0] && receiverOf(layout, parts[0].destination);
    if (receiver) plans.push(await planFolder(needs, { parts, all, receiver, layout }, mode, wantsEffects));
  }
  return plans;
}
