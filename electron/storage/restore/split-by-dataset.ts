import { curableBy, PoolbarError } from '../../common/errors';
import { folded } from '../../common/file-names';
import { below, isWithin, joinPath } from '../../common/text';
import type { Dataset } from '../../contract/datasets';
import type { Location } from '../../contract/moments';
import { branchesIn, folderOf, presentHolderOf, type Tree } from '../history/layout';
import { isPartOf, originOf, type TreeMoment } from '../history/moments';
import type { Layout, Spelling } from './layout';

// Splits a restore at the borders of datasets, on both sides. It is pure.

/** A file or folder of a tree at a moment, and where it goes. */
export interface RestoreItem {
  moment: TreeMoment;
  path: string;
  destination: string;
}

/** The part of a restore that comes from one dataset's snapshot. */
export interface DatasetPart {
  from: Location;
  destination: string;
  /** The item itself must be in its snapshot. A dataset inside it may have no folder there. */
  isTop: boolean;
  /** Set if the dataset was made after the moment, so only files that its parent had there come back. */
  newerDataset?: string;
}

export interface Receiver {
  facts: Dataset;
  spelling: Spelling;
  mountedAt: string;
}

function refusalFor({ name, backupOf, locked, encryptionRoot }: Dataset, isMounted: boolean): PoolbarError {
  if (backupOf !== null) {
    const advice = 'To work with its files, recover it to a new dataset.';
    return new PoolbarError('refused', `${name} is a backup of ${backupOf}, so nothing is restored into it. ${advice}`);
  }
  if (isMounted)
    return new PoolbarError('refused', `That path is another spelling of the folder of ${name}. Type it as it is.`);
  return locked && encryptionRoot
    ? curableBy(
        { verb: 'unlock', dataset: encryptionRoot },
        'refused',
        `${name} is locked, so nothing is restored into its folder. Unlock it first.`,
      )
    : curableBy(
        { verb: 'mount', dataset: name },
        'refused',
        `${name} is not mounted, so nothing is restored into its folder. Mount it first.`,
      );
}

/** Whether a dataset's folder is its own, and not simply a folder of its parent. */
const claimsItsFolder = ({ type, canMount, locked, backupOf }: Dataset): boolean =>
  type !== 'volume' && (canMount !== 'off' || locked || backupOf !== null);

/** The dataset that takes a path, or null outside all pools. It throws where a file would be hidden, or spoil a backup. */
export function receiverOf({ datasets, mounts, spellings }: Layout, path: string): Receiver | null {
  const [mount] = mounts
    .filter((each) => isWithin(path, each.path))
    .sort((a, b) => a.path.length - b.path.length)
    .slice(-1);
  const facts = datasets.find(({ name }) => name === mount?.dataset);
  if (mount?.isVolume) throw new PoolbarError('refused', `The files in the volume ${mount.dataset} can only be read.`);
  const spelling = spellings.get(mount?.dataset ?? '');
  if (mount && !(facts && spelling)) throw new PoolbarError('busy', `The pool of ${mount.dataset} does not answer.`);
  const spell = spelling?.ignoresCase ? folded : (text: string): string => text;
  const [covering] = datasets.filter(claimsItsFolder).filter((each) => {
    const folder = folderOf(each, mounts);
    return folder !== null && folder.length > (mount?.path.length ?? 0) && isWithin(spell(path), spell(folder));
  });
  if (covering)
    throw refusalFor(
      covering,
      mounts.some(({ dataset }) => dataset === covering.name),
    );
  if (facts && facts.backupOf !== null) throw refusalFor(facts, true);
  return mount && facts && spelling ? { facts, spelling, mountedAt: mount.path } : null;
}

/** The datasets that begin inside a folder, mounted or not, by their folders. */
export function bordersIn({ datasets, mounts }: Layout, folder: string): Map<string, string> {
  const isMounted = ({ name }: Dataset): boolean => mounts.some(({ dataset }) => dataset === name);
  const borders = new Map<string, string>();
  for (const facts of datasets.filter((each) => claimsItsFolder(each) || isMounted(each))) {
    const own = folderOf(facts, mounts);
    if (own && own !== folder && isWithin(own, folder)) borders.set(own, facts.name);
  }
  return borders;
}

export interface Split {
  parts: DatasetPart[];
  skipped: string[];
  notes: string[];
}

/** The part at a path, or why there is none. */
function partAt(
  tree: Tree,
  { moment, path, destination }: RestoreItem,
  layout: Layout,
  isTop: boolean,
): DatasetPart | PoolbarError | null {
  const origin = originOf(tree, moment, path);
  if (origin.kind === 'none') return null;
  if (origin.kind === 'gap')
    return new PoolbarError('missing', `${origin.branch.dataset} has no snapshot called ${moment.label}.`);
  const { lockedBy, dataset } = origin.member.series;
  if (lockedBy)
    return curableBy({ verb: 'unlock', dataset: lockedBy }, 'refused', `${dataset} is locked. Unlock it first.`);
  try {
    receiverOf(layout, destination);
  } catch (error) {
    if (error instanceof PoolbarError) return error;
    throw error;
  }
  return { from: origin.location, destination, isTop };
}

/** Throws if nothing of an item can be restored. */
export function splitByDataset(tree: Tree, item: RestoreItem, layout: Layout, isInPlace: boolean): Split {
  const split: Split = { parts: [], skipped: [], notes: [] };
  const top = partAt(tree, item, layout, true);
  const own = isInPlace ? presentHolderOf(tree, item.path) : undefined;
  const newerDataset = own?.path === item.path && !isPartOf(own, item.moment) ? own.dataset : undefined;
  if (top && !(top instanceof PoolbarError)) split.parts.push({ ...top, newerDataset });
  else if (top?.code === 'missing')
    split.skipped.push(`The files of ${item.destination} itself were not restored. ${top.message}`);
  else if (top) throw top;

  const reached = new Set<string>();
  for (const branch of branchesIn(tree, item.path)) {
    const ownFolder = isInPlace && branch.facts?.backupOf === null ? folderOf(branch.facts, layout.mounts) : null;
    const destination = ownFolder ?? joinPath(item.destination, below(branch.path, item.path));
    const wasThere = isPartOf(branch, item.moment);
    if (!wasThere && !ownFolder) continue;
    reached.add(destination);
    // A protected folder's files go back to that folder, in a restore of their own.
    if (isInPlace && branch.hostFolder) continue;
    // A backup's copy inside its own pool is not among the user's files.
    if (isInPlace && branch.facts?.backupOf && tree.branches.some(({ dataset }) => dataset === branch.facts?.backupOf))
      continue;
    const part = partAt(tree, { ...item, path: branch.path, destination }, layout, false);
    if (part && !(part instanceof PoolbarError))
      split.parts.push(wasThere ? part : { ...part, newerDataset: branch.dataset });
    else if (part && wasThere) split.skipped.push(`${destination} was not restored. ${part.message}`);
    else split.notes.push(madeLater(branch.dataset));
  }
  for (const [folder, dataset] of bordersIn(layout, item.destination)) {
    if (!reached.has(folder))
      split.skipped.push(`${folder} was left as it is, because it belongs to the dataset ${dataset}.`);
  }
  if (split.parts.length > 0) return split;
  throw top instanceof PoolbarError ? top : notInSnapshot(item.moment.label, item.destination);
}

export const madeLater = (dataset: string): string => `${dataset} was made later, and stays as it is.`;

export const notInSnapshot = (label: string, path: string): PoolbarError =>
  new PoolbarError('missing', `No snapshot called ${label} holds ${path}. "poolbar history" lists those that do.`);
