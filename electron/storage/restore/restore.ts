import { stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { toBytes } from '../../common/bytes';
import { ifMissing, PoolbarError } from '../../common/errors';
import { withSuffix } from '../../common/file-names';
import { isLongPath } from '../../common/long-paths';
import { below, isWithin, joinPath, lastSegment, liesIn, parentOf } from '../../common/text';
import { labelOf, poolOf } from '../../common/zfs-names';
import type { Restored, RestoreOptions } from '../../contract/moments';
import type { Params } from '../../contract/requests';
import { explained } from '../../host/files/errors';
import { passOver } from '../../platform/log';
import {
  folderOf,
  holdersOf,
  isCopyFrom,
  presentHolderOf,
  presentPathOf,
  sourceOf,
  type Tree,
} from '../history/layout';
import type { TreeNeeds } from '../history/list-folder';
import { momentFrom, type Member, type TreeMoment } from '../history/moments';
import { entryAt } from '../history/read-files';
import type { IndexedTree } from '../history/timeline';
import { guestPathOfHost, placesOf, requirePlaces } from '../mounts/places';
import { applyPlans, type RestoreControl, type RestoreNeeds } from './apply-in-pool';
import { checkIsFreeOnHost, restoreOnHost } from './apply-on-host';
import { readLayout } from './layout';
import { writersAffectedBy } from './open-writers';
import { PathLocks } from './path-locks';
import { reversed } from './plan';
import { planFolders, type FolderPlan } from './scan';
import { splitByDataset, notInSnapshot, receiverOf, type DatasetPart, type RestoreItem } from './split-by-dataset';

type Needs = RestoreNeeds & TreeNeeds;

/** `undoPlans` take it back. */
export type RestoreResult = Omit<Restored, 'undoId'> & { undoPlans: FolderPlan[] };

interface RestoreRequest extends RestoreItem {
  tree: Tree;
  isInPlace: boolean;
  /** The destination as the user knows it. */
  shownAs: string;
}

/** A restore plans from what is there, so another one must not change that meanwhile. */
const destinationLocks = new PathLocks();

/** The host's kernel takes no long path, so the guest is asked about one in a pool. */
async function isFolderAt(needs: Needs, path: string): Promise<boolean> {
  const [place] = isLongPath(path) ? await placesOf(needs.mounts, path) : [];
  if (place) return (await entryAt(needs, place.dataset, place.inner))?.type === 'folder';
  return (await explained(path, stat(toBytes(path)).catch(ifMissing(null))))?.isDirectory() ?? false;
}

/** Where each path goes. As with cp, a folder that exists takes the copies inside it. */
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

const isPartOfAnother = (wanted: RestoreRequest, all: RestoreRequest[]): boolean =>
  wanted.isInPlace &&
  all.some(
    (other, at) =>
      other.moment.id === wanted.moment.id &&
      isWithin(wanted.destination, other.destination) &&
      (other.destination !== wanted.destination || at < all.indexOf(wanted)),
  );

async function planAndPerform(
  needs: Needs,
  all: RestoreRequest[],
  { mode, dryRun, force }: RestoreOptions,
  signal: AbortSignal,
): Promise<RestoreResult> {
  const layout = await readLayout(needs.zfs, all[0]?.tree.everywhere ?? [], needs.mounts.inGuest);
  const splits = all
    .filter((wanted) => !isPartOfAnother(wanted, all))
    .map((wanted) => ({ ...wanted, ...splitByDataset(wanted.tree, wanted, layout, wanted.isInPlace) }));
  const outside = splits.filter(({ destination }) => receiverOf(layout, destination) === null);
  const isOnHost = (part: DatasetPart): boolean => receiverOf(layout, part.destination) === null;
  const onHost = outside.filter(({ parts }) => parts.some(isOnHost));
  for (const { destination, parts, moment } of onHost) {
    await checkIsFreeOnHost(destination);
    const top = parts.find(({ isTop }) => isTop)?.from;
    if (top && top.path && !(await entryAt(needs, top.source, top.path)))
      throw notInSnapshot(moment.label, destination);
  }
  const inPools = splits.filter((split) => !onHost.includes(split)).flatMap(({ parts }) => parts);
  const plans = await planFolders(needs, inPools, layout, mode, dryRun ?? false);

  const notes = [...splits, ...plans].flatMap((each) => each.notes);
  const skipped = [...splits, ...plans].flatMap((each) => each.skipped);
  // The real run repeats this check, and refuses if it fails again.
  const writers = dryRun ? await writersAffectedBy(needs, plans).catch(passOver('Looking for open files', [])) : [];
  const label = dryRun ? null : await applyPlans(needs, plans, { signal, force });
  for (const { parts, destination } of dryRun ? [] : onHost) {
    const result = await restoreOnHost(needs, parts, destination, signal);
    notes.push(...result.notes);
    skipped.push(...result.skipped);
  }
  const undoPlans = plans.map((plan) => ({
    ...plan,
    from: label ? { ...plan.into, source: `${plan.into.source}@${label}` } : null,
    steps: reversed(plan.steps).filter(({ verb }) => label || verb !== 'attributes'),
  }));
  return {
    destinations: all.map(({ shownAs }) => shownAs),
    added: [...onHost.map(({ destination }) => destination), ...plans.flatMap(({ effects }) => effects.added)],
    replaced: plans.flatMap(({ effects }) => effects.replaced),
    removed: plans.flatMap(({ effects }) => effects.removed),
    skipped,
    notes,
    writers,
    undo: undoPlans[0]?.from?.source ?? null,
    undoPlans: dryRun ? [] : undoPlans.filter(({ steps }) => steps.length > 0),
  };
}

function restoreInTurn(
  needs: Needs,
  requests: RestoreRequest[],
  options: RestoreOptions,
  signal: AbortSignal,
): Promise<RestoreResult> {
  const destinations = options.dryRun ? [] : requests.map(({ destination }) => destination);
  return destinationLocks.hold(destinations, signal, () => planAndPerform(needs, requests, options, signal));
}

/** The snapshots of one name. Where a path's own dataset lacks the file, an outer one may have had it before. */
async function momentCalled(needs: Needs, tree: IndexedTree, path: string, from: string): Promise<TreeMoment | null> {
  const namesakes = tree.byLabel.get(labelOf(from)) ?? [];
  const holders = holdersOf(tree, path);
  const isInside = ({ branch }: Member): boolean => liesIn(branch.path, path);
  const named = namesakes.find(
    (member) => member.name === from && (holders.includes(member.branch) || isInside(member)),
  );
  if (from.indexOf('@') > 0 && !named) return null;
  await needs.timelines.learnDates(namesakes);
  const { members: held } = await needs.timelines.complete(tree, momentFrom(namesakes));
  const members = named ? [named, ...held.filter(({ branch }) => branch !== named.branch)] : held;

  // To its parent, a dataset's top folder is only an empty mount point, so its own snapshot comes first.
  const rankOf = (member: Member): number => (isInside(member) ? 0 : member === named ? 1 : 2);
  const candidates = holders
    .flatMap((branch) => members.find((member) => member.branch === branch) ?? [])
    .sort((a, b) => rankOf(a) - rankOf(b));
  for (const member of candidates) {
    const { branch, series, name: snapshot } = member;
    const needsNoLook = member === candidates.at(-1) || isInside(member) || series.lockedBy !== null;
    if (!needsNoLook && !(await entryAt(needs, snapshot, below(path, branch.path)))) continue;
    const inner = holders.slice(0, holders.indexOf(branch));
    const moment = momentFrom(members.filter((each) => !inner.includes(each.branch)));
    return { ...moment, passedOver: inner.filter((each) => each.path !== path) };
  }
  return members.some(isInside) ? momentFrom(members) : null;
}

/** Restores as the shell asks: host paths, from a named snapshot. */
export async function restorePaths(
  needs: Needs,
  request: Params<'files.restore'>,
  signal: AbortSignal,
): Promise<RestoreResult> {
  const { paths, from, to } = request;
  const destinations = to === undefined ? paths : await destinationsIn(needs, to, paths);
  const trees = new Map<string, IndexedTree>();
  const requests: RestoreRequest[] = [];
  for (const [at, hostPath] of paths.entries()) {
    const [place] = await requirePlaces(needs.mounts, hostPath);
    const pool = poolOf(place.dataset);
    const tree = trees.get(pool) ?? (await needs.timelines.read(pool));
    trees.set(pool, tree);
    const path = joinPath(tree.branches.find(({ dataset }) => dataset === place.dataset)?.path ?? '', place.inner);
    const moment = await momentCalled(needs, tree, path, from);
    if (!moment) throw notInSnapshot(from, hostPath);
    const home = joinPath(place.path, place.inner);
    const shownAs = destinations[at] ?? hostPath;
    const destination = to === undefined ? home : await guestPathOfHost(needs.mounts, shownAs);
    requests.push({ tree, moment, path, destination, shownAs, isInPlace: destination === home });
  }
  return restoreInTurn(needs, requests, request, signal);
}

/** Where a file of the tree belongs. That of a backup's copy belongs where it came from. */
function homeOf(needs: Needs, tree: Tree, path: string): string {
  const holder = presentHolderOf(tree, path);
  const copy = holder?.facts;
  if (holder && copy?.backupOf && !holder.hostFolder) {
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
  const home = presentPathOf(tree, path);
  if (!home)
    throw new PoolbarError(
      'missing',
      `${holder?.dataset ?? tree.pool} has no folder of its own. Choose another folder.`,
    );
  return home;
}

/** Restores as the window asks: paths of a pool's tree, each at its moment. */
export async function restoreItems(
  needs: Needs,
  request: Params<'moment.restore'>,
  signal: AbortSignal,
): Promise<RestoreResult> {
  const { pool, items, to, beside } = request;
  const tree = await needs.timelines.read(pool);
  const elsewhere =
    to === undefined
      ? []
      : await destinationsIn(
          needs,
          to,
          items.map(({ path }) => path || pool),
        );
  const requests: RestoreRequest[] = [];
  for (const [at, { path, moment: id }] of items.entries()) {
    const shownAs =
      elsewhere[at] ?? (beside ? withSuffix(homeOf(needs, tree, path), beside) : homeOf(needs, tree, path));
    const destination = to === undefined ? shownAs : await guestPathOfHost(needs.mounts, shownAs);
    const isInPlace = to === undefined && !beside;
    requests.push({ tree, moment: await needs.timelines.moment(tree, id), path, destination, shownAs, isInPlace });
  }
  return restoreInTurn(needs, requests, request, signal);
}

/** What was changed since the restore is kept in a snapshot, as with any other. */
export async function undoRestore(needs: Needs, plans: FolderPlan[], control: RestoreControl): Promise<void> {
  const layout = await readLayout(needs.zfs, await needs.timelines.datasets(), needs.mounts.inGuest);
  for (const { folder, into } of plans) {
    if (receiverOf(layout, folder)?.facts.name !== into.source)
      throw new PoolbarError(
        'missing',
        `${folder} no longer belongs to ${into.source}, so the restore can’t be undone.`,
      );
  }
  const paths = plans.flatMap(({ folder, steps }) => steps.map(({ to }) => joinPath(folder, to)));
  await destinationLocks.hold(paths, control.signal, () => applyPlans(needs, plans, control));
}
