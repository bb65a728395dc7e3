import { stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { toBytes } from '../../common/bytes';
import { ifMissing, PoolbarError } from '../../common/errors';
import { withSuffix } from '../../common/file-names';
import { isLongPath } from '../../common/long-paths';
import { below, isWithin, joinPath, lastSegment, liesIn, parentOf } from '../../common/text';
import { poolOf } from '../../common/zfs-names';
import type { Restored, RestoreOptions } from '../../contract/moments';
import type { Params } from '../../contract/requests';
import { explained } from '../../host/files/errors';
import { passOver } from '../../platform/log';
import { partialNotes } from '../catalog/partial';
import { folderOf, isCopyFrom, presentHolderOf, presentPathOf, sourceOf, type Tree } from '../history/layout';
import type { TreeNeeds } from '../history/list-folder';
import type { TreeMoment } from '../history/moments';
import { Locator } from '../history/protected/locator';
import { entryAt } from '../history/read-files';
import { guestPathOfHost, placesOf } from '../mounts/places';
import type { Transfer } from '../transfer/transfer';
import { applyPlans, type RestoreControl, type RestoreNeeds } from './apply-in-pool';
import { checkIsFreeOnHost, restoreOnHost } from './apply-on-host';
import { chooseMoment } from './choose-moment';
import { readLayout } from './layout';
import { writersAffectedBy } from './open-writers';
import { PathLocks } from './path-locks';
import { reversed } from './plan';
import type { HostRestore } from './protected/plan';
import { fromFolderCopy, groupForHost, pathsOf } from './protected/requests';
import { restoreToHost, type HostRestoreResult, type SafetyRuns } from './protected/restore';
import { planFolders, type FolderPlan } from './scan';
import { splitByDataset, notInSnapshot, receiverOf, type DatasetPart, type RestoreItem } from './split-by-dataset';

type Needs = RestoreNeeds & TreeNeeds & { safety: SafetyRuns };

/** What takes a restore back. */
export interface Undo {
  inPools: FolderPlan[];
  onHost: HostRestore[];
}

export type RestoreResult = Omit<Restored, 'undoId'> & { reverse: Undo };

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
export async function destinationsIn(needs: Needs, to: string, paths: string[]): Promise<string[]> {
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
  transfer: Transfer,
): Promise<RestoreResult> {
  const { signal } = transfer;
  const layout = await readLayout(needs.zfs, all[0]?.tree.everywhere ?? [], needs.mounts.inGuest);
  const distinct = all.filter((wanted) => !isPartOfAnother(wanted, all));
  const fromCopies = distinct.flatMap((wanted) => fromFolderCopy(wanted, layout) ?? []);
  const hostRestores = await groupForHost(fromCopies, mode);
  const splits = distinct
    .filter((wanted) => !fromFolderCopy(wanted, layout))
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
  const ofCopies = all.flatMap(({ moment }) =>
    moment.members.flatMap(({ branch, name }) => (branch.hostFolder ? name : [])),
  );
  notes.push(...(await partialNotes(needs.zfs, ofCopies)));
  // The real run repeats this check, and refuses if it fails again.
  const writers = dryRun ? await writersAffectedBy(needs, plans).catch(passOver('Looking for open files', [])) : [];
  const label =
    dryRun || (plans.length === 0 && hostRestores.length > 0)
      ? null
      : await applyPlans(needs, plans, { signal, force });
  for (const { parts, destination } of dryRun ? [] : onHost) {
    const result = await restoreOnHost(needs, parts, destination, signal);
    notes.push(...result.notes);
    skipped.push(...result.skipped);
  }
  const results: HostRestoreResult[] = [];
  for (const restore of hostRestores) results.push(await restoreToHost(needs, restore, { ...transfer, force, dryRun }));
  const effects = [...plans.map((plan) => plan.effects), ...results];
  const undoPlans = plans.map((plan) => ({
    ...plan,
    from: label ? { ...plan.into, source: `${plan.into.source}@${label}` } : null,
    steps: reversed(plan.steps).filter(({ verb }) => label || verb !== 'attributes'),
  }));
  return {
    destinations: all.map(({ shownAs }) => shownAs),
    added: [...onHost.map(({ destination }) => destination), ...effects.flatMap(({ added }) => added)],
    replaced: effects.flatMap(({ replaced }) => replaced),
    removed: effects.flatMap(({ removed }) => removed),
    skipped: [...skipped, ...results.flatMap((each) => each.skipped)],
    notes: [...notes, ...results.flatMap((each) => each.notes)],
    writers: [...writers, ...results.flatMap((each) => each.writers)],
    undo: undoPlans[0]?.from?.source ?? results.find(({ undo }) => undo)?.undo ?? null,
    reverse: {
      inPools: dryRun ? [] : undoPlans.filter(({ steps }) => steps.length > 0),
      onHost: results.flatMap(({ reverse }) => reverse ?? []),
    },
  };
}

export function restoreInTurn(
  needs: Needs,
  requests: RestoreRequest[],
  options: RestoreOptions,
  transfer: Transfer,
): Promise<RestoreResult> {
  const destinations = options.dryRun ? [] : requests.map(({ destination }) => destination);
  return destinationLocks.hold(destinations, transfer.signal, () => planAndPerform(needs, requests, options, transfer));
}

/** Restores as the shell asks: host paths, from a named snapshot, a time, or the newest that has each. */
export async function restorePaths(
  needs: Needs,
  request: Params<'files.restore'>,
  transfer: Transfer,
  backup?: string,
): Promise<RestoreResult> {
  const { paths, from, to } = request;
  const destinations = to === undefined ? paths : await destinationsIn(needs, to, paths);
  const locator = new Locator(needs, backup);
  const requests: RestoreRequest[] = [];
  const chosen = new Set<string>();
  for (const [at, hostPath] of paths.entries()) {
    const found = await chooseMoment(needs, await locator.find(hostPath), hostPath, from);
    const { tree, path, place, moment, snapshot } = found;
    if (snapshot) chosen.add(snapshot);
    const home = place ? joinPath(place.path, place.inner) : homeOf(needs, tree, path);
    const shownAs = destinations[at] ?? hostPath;
    const destination = to === undefined ? home : await guestPathOfHost(needs.mounts, shownAs);
    requests.push({ tree, moment, path, destination, shownAs, isInPlace: destination === home });
  }
  const result = await restoreInTurn(needs, requests, request, transfer);
  const origins = chosen.size > 0 ? [`The files are from ${[...chosen].join(', ')}.`] : [];
  return { ...result, notes: [...origins, ...result.notes] };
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

/** A path, and the protected folders whose copies lie inside it. If the moment has nothing else, they stand for it. */
function pathsWithOwnHomes({ members }: TreeMoment, path: string): string[] {
  const inside = members.flatMap(({ branch }) =>
    branch.hostFolder && branch.path !== path && liesIn(branch.path, path) ? branch.path : [],
  );
  return inside.length === members.length ? inside : [path, ...inside];
}

/** Restores as the window asks: paths of a pool's tree, each at its moment. */
export async function restoreItems(
  needs: Needs,
  request: Params<'moment.restore'>,
  transfer: Transfer,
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
  const isInPlace = to === undefined && !beside;
  for (const [at, { path: chosen, moment: id }] of items.entries()) {
    const moment = await needs.timelines.moment(tree, id);
    for (const path of to === undefined ? pathsWithOwnHomes(moment, chosen) : [chosen]) {
      const shownAs =
        elsewhere[at] ?? (beside ? withSuffix(homeOf(needs, tree, path), beside) : homeOf(needs, tree, path));
      const destination = to === undefined ? shownAs : await guestPathOfHost(needs.mounts, shownAs);
      requests.push({ tree, moment, path, destination, shownAs, isInPlace });
    }
  }
  return restoreInTurn(needs, requests, request, transfer);
}

/** What was changed since the restore is kept in a snapshot, as with any other. */
export async function undoRestore(
  needs: Needs,
  { inPools: plans, onHost }: Undo,
  control: RestoreControl,
): Promise<void> {
  const layout = await readLayout(needs.zfs, await needs.timelines.datasets(), needs.mounts.inGuest);
  for (const { folder, into } of plans) {
    if (receiverOf(layout, folder)?.facts.name !== into.source)
      throw new PoolbarError(
        'missing',
        `${folder} no longer belongs to ${into.source}, so the restore can’t be undone.`,
      );
  }
  const paths = plans.flatMap(({ folder, steps }) => steps.map(({ to }) => joinPath(folder, to)));
  await destinationLocks.hold([...paths, ...onHost.flatMap(pathsOf)], control.signal, async () => {
    if (plans.length > 0) await applyPlans(needs, plans, control);
    const skipped: string[][] = [];
    for (const restore of onHost) skipped.push((await restoreToHost(needs, restore, control)).skipped);
    if (skipped.flat().length > 0)
      throw new PoolbarError('refused', ['The restore was undone only in part.', ...skipped.flat()].join('\n'));
  });
}
