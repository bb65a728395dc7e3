import { stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { toBytes } from '../../common/bytes';
import { ifMissing, PoolbarError } from '../../common/errors';
import { isLongPath } from '../../common/long-paths';
import {
  below,
  isWithin,
  joinPath,
  labelOf,
  lastSegment,
  liesIn,
  parentOf,
  poolOf,
  withSuffix,
} from '../../common/text';
import type { Restored, RestoreOptions } from '../../contract/moments';
import type { Params } from '../../contract/requests';
import { explained } from '../../host/files/io';
import { passOver } from '../../platform/log';
import { folderOf, guestPathOf, holdersOf, isCopyFrom, presentHolderOf, sourceOf, type Tree } from '../history/layout';
import type { TreeNeeds } from '../history/list-folder';
import { momentFrom, type Member, type TreeMoment } from '../history/moments';
import { entryAt } from '../history/read-files';
import type { IndexedTree } from '../history/timeline';
import { guestPathOfHost, placesOf, requirePlaces } from '../mounts/places';
import { performJobs, type RestoreControl, type RestoreNeeds } from './apply-in-pool';
import { checkIsFreeOnHost, restoreOnHost } from './apply-on-host';
import { writersAffectedBy } from './open-writers';
import { PathLocks } from './path-locks';
import { reversed } from './plan';
import { planJobs, type Job } from './scan';
import { cutIntoPieces, notInSnapshot, receiverOf, type Layout, type Piece, type Wish } from './split-by-dataset';

type Needs = RestoreNeeds & TreeNeeds;

/** `undoJobs` take it back. */
export type Outcome = Omit<Restored, 'undoId'> & { undoJobs: Job[] };

interface Order extends Wish {
  tree: Tree;
  isInPlace: boolean;
  /** The destination as the user knows it. */
  shownAs: string;
}

/** A restore plans from what is there, so another one must not change that meanwhile. */
const destinationLocks = new PathLocks();

/** The host's kernel takes no long path, so the guest is asked about one in a pool. */
async function isFolderAt(needs: Needs, path: string): Promise<boolean> {
  const [place] = isLongPath(path) ? placesOf(needs.mounts, path) : [];
  if (place) return (await entryAt(needs, place.dataset, place.inner))?.type === 'folder';
  return (await explained(path, stat(toBytes(path)).catch(ifMissing(null))))?.isDirectory() ?? false;
}

/** As with cp, a folder that exists takes the copies inside it. */
async function destinationsIn(needs: Needs, to: string, paths: string[]): Promise<string[]> {
  const isFolder = await isFolderAt(needs, to);
  if (!isFolder && to.endsWith('/')) throw new PoolbarError('missing', `There is no folder at ${to}.`);
  if (!isFolder && paths.length > 1)
    throw new PoolbarError('invalid', `${to} is not a folder, so it can’t take several files.`);
  const destinations = paths.map((path) => (isFolder && path !== to ? join(to, basename(path)) : to));
  const twice = destinations.find((each, at) => destinations.indexOf(each) < at);
  if (twice) throw new PoolbarError('invalid', `Two of these would be restored as ${twice}. Restore them one by one.`);
  return destinations;
}

const isPartOfAnother = (order: Order, all: Order[]): boolean =>
  order.isInPlace &&
  all.some(
    (other, at) =>
      other.moment.id === order.moment.id &&
      isWithin(order.destination, other.destination) &&
      (other.destination !== order.destination || at < all.indexOf(order)),
  );

async function planAndPerform(
  needs: Needs,
  all: Order[],
  { mode, dryRun, force }: RestoreOptions,
  signal: AbortSignal,
): Promise<Outcome> {
  const layout: Layout = { datasets: all[0]?.tree.everywhere ?? [], mounts: needs.mounts.inGuest };
  const cuts = all
    .filter((order) => !isPartOfAnother(order, all))
    .map((order) => ({ ...order, ...cutIntoPieces(order.tree, order, layout, order.isInPlace) }));
  const outside = cuts.filter(({ destination }) => receiverOf(layout, destination) === null);
  const isOnHost = (piece: Piece): boolean => receiverOf(layout, piece.destination) === null;
  const onHost = outside.filter(({ pieces }) => pieces.some(isOnHost));
  for (const { destination, pieces, moment } of onHost) {
    await checkIsFreeOnHost(destination);
    const top = pieces.find(({ isTop }) => isTop)?.from;
    if (top && top.path && !(await entryAt(needs, top.source, top.path)))
      throw notInSnapshot(moment.label, destination);
  }
  const inPools = cuts.filter((cut) => !onHost.includes(cut)).flatMap(({ pieces }) => pieces);
  const jobs = await planJobs(needs, inPools, layout, mode, dryRun ?? false);

  const notes = [...cuts, ...jobs].flatMap((each) => each.notes);
  const skipped = [...cuts, ...jobs].flatMap((each) => each.skipped);
  // The real run repeats this check, and refuses if it fails again.
  const writers = dryRun ? await writersAffectedBy(needs, jobs).catch(passOver('Looking for open files', [])) : [];
  const label = dryRun ? null : await performJobs(needs, jobs, { signal, force });
  for (const { pieces, destination } of dryRun ? [] : onHost) {
    const result = await restoreOnHost(needs, pieces, destination, signal);
    notes.push(...result.notes);
    skipped.push(...result.skipped);
  }
  const undoJobs = jobs.map((job) => ({
    ...job,
    from: label ? { ...job.into, source: `${job.into.source}@${label}` } : null,
    steps: reversed(job.steps).filter(({ verb }) => label || verb !== 'attributes'),
  }));
  return {
    destinations: all.map(({ shownAs }) => shownAs),
    added: [...onHost.map(({ destination }) => destination), ...jobs.flatMap(({ effects }) => effects.added)],
    replaced: jobs.flatMap(({ effects }) => effects.replaced),
    removed: jobs.flatMap(({ effects }) => effects.removed),
    skipped,
    notes,
    writers,
    undo: undoJobs[0]?.from?.source ?? null,
    undoJobs: dryRun ? [] : undoJobs.filter(({ steps }) => steps.length > 0),
  };
}

function carryOut(needs: Needs, orders: Order[], options: RestoreOptions, signal: AbortSignal): Promise<Outcome> {
  const destinations = options.dryRun ? [] : orders.map(({ destination }) => destination);
  return destinationLocks.hold(destinations, signal, () => planAndPerform(needs, orders, options, signal));
}

/** The snapshots of one name. Where a path's own dataset lacks the file, an outer one may have had it before. */
async function momentCalled(needs: Needs, tree: IndexedTree, path: string, from: string): Promise<TreeMoment | null> {
  const namesakes = tree.byLabel.get(labelOf(from)) ?? [];
  const holders = holdersOf(tree, path);
  const isInside = ({ branch }: Member): boolean => liesIn(branch.path, path);
  const named = namesakes.find(
    (member) => member.snapshot === from && (holders.includes(member.branch) || isInside(member)),
  );
  if (from.indexOf('@') > 0 && !named) return null;
  const members = named ? [named, ...namesakes.filter(({ branch }) => branch !== named.branch)] : namesakes;
  await needs.trees.learnDates(members);

  // To its parent, a dataset's top folder is only an empty mount point, so its own snapshot comes first.
  const rankOf = (member: Member): number => (isInside(member) ? 0 : member === named ? 1 : 2);
  const candidates = holders
    .flatMap((branch) => members.find((member) => member.branch === branch) ?? [])
    .sort((a, b) => rankOf(a) - rankOf(b));
  for (const member of candidates) {
    const { branch, series, snapshot } = member;
    const needsNoLook = member === candidates.at(-1) || isInside(member) || series.lockedBy !== null;
    if (!needsNoLook && !(await entryAt(needs, snapshot, below(path, branch.path)))) continue;
    const inner = holders.slice(0, holders.indexOf(branch));
    const moment = momentFrom(
      members.filter((each) => !inner.includes(each.branch)),
      needs.trees.dates,
    );
    return { ...moment, passedOver: inner.filter((each) => each.path !== path) };
  }
  return members.some(isInside) ? momentFrom(members, needs.trees.dates) : null;
}

/** For the shell: host paths, and a snapshot's name. */
export async function restorePaths(
  needs: Needs,
  request: Params<'files.restore'>,
  signal: AbortSignal,
): Promise<Outcome> {
  const { paths, from, to } = request;
  const destinations = to === undefined ? paths : await destinationsIn(needs, to, paths);
  const trees = new Map<string, IndexedTree>();
  const orders: Order[] = [];
  for (const [at, hostPath] of paths.entries()) {
    const [place] = requirePlaces(needs.mounts, hostPath);
    const pool = poolOf(place.dataset);
    const tree = trees.get(pool) ?? (await needs.trees.read(pool));
    trees.set(pool, tree);
    const path = joinPath(tree.branches.find(({ dataset }) => dataset === place.dataset)?.path ?? '', place.inner);
    const moment = await momentCalled(needs, tree, path, from);
    if (!moment) throw notInSnapshot(from, hostPath);
    const home = joinPath(place.path, place.inner);
    const shownAs = destinations[at] ?? hostPath;
    const destination = to === undefined ? home : guestPathOfHost(needs.mounts, shownAs);
    orders.push({ tree, moment, path, destination, shownAs, isInPlace: destination === home });
  }
  return carryOut(needs, orders, request, signal);
}

/** Where a file of the tree belongs. That of a backup's copy belongs where it came from. */
function homeOf(needs: Needs, tree: Tree, path: string): string {
  const holder = presentHolderOf(tree, path);
  const copy = holder?.facts;
  if (holder && copy?.backupOf) {
    const pool = tree.everywhere.find(
      ({ name }) => name === poolOf(name) && isCopyFrom(tree.everywhere, name, copy),
    )?.name;
    let inner = below(path, holder.path);
    for (let name = pool ? sourceOf(copy, pool) : ''; name; name = parentOf(name)) {
      const original = tree.everywhere.find((each) => each.name === name);
      const folder = original && folderOf(original, needs.mounts.inGuest);
      if (folder) return joinPath(folder, inner);
      inner = joinPath(lastSegment(name), inner);
    }
    throw new PoolbarError(
      'missing',
      `These files came from ${copy.backupOf}, which is not open. Open its pool, or choose another folder.`,
    );
  }
  const home = guestPathOf(tree, path);
  if (!home)
    throw new PoolbarError(
      'missing',
      `${holder?.dataset ?? tree.pool} has no folder of its own. Choose another folder.`,
    );
  return home;
}

/** For the window: paths of a pool's tree, each at its moment. */
export async function restoreItems(
  needs: Needs,
  request: Params<'moment.restore'>,
  signal: AbortSignal,
): Promise<Outcome> {
  const { pool, items, to, beside } = request;
  const tree = await needs.trees.read(pool);
  const elsewhere =
    to === undefined
      ? []
      : await destinationsIn(
          needs,
          to,
          items.map(({ path }) => path || pool),
        );
  const orders: Order[] = [];
  for (const [at, { path, moment: id }] of items.entries()) {
    const shownAs =
      elsewhere[at] ?? (beside ? withSuffix(homeOf(needs, tree, path), beside) : homeOf(needs, tree, path));
    const destination = to === undefined ? shownAs : guestPathOfHost(needs.mounts, shownAs);
    const isInPlace = to === undefined && !beside;
    orders.push({ tree, moment: await needs.trees.moment(tree, id), path, destination, shownAs, isInPlace });
  }
  return carryOut(needs, orders, request, signal);
}

/** What was changed since the restore is kept in a snapshot, as with any other. */
export async function undoRestore(needs: Needs, jobs: Job[], control: RestoreControl): Promise<void> {
  const layout = { datasets: await needs.trees.datasets(), mounts: needs.mounts.inGuest };
  for (const { folder, into } of jobs) {
    if (receiverOf(layout, folder)?.facts.name !== into.source)
      throw new PoolbarError(
        'missing',
        `${folder} no longer belongs to ${into.source}, so the restore can’t be undone.`,
      );
  }
  const paths = jobs.flatMap(({ folder, steps }) => steps.map(({ to }) => joinPath(folder, to)));
  await destinationLocks.hold(paths, control.signal, () => performJobs(needs, jobs, control));
}
