import { PoolbarError } from '../../../common/errors';
import { isWithin, labelOf, parentOf } from '../../../common/text';
import type { RecoveryChoices } from '../../../contract/snapshots';
import { BACKUP_PROPERTY } from '../../../zfs/datasets';
import { parsePropertyRows, propertyColumns } from '../../../zfs/properties';
import { snapshotsOf, type TreeDataset, type TreePoint } from '../../../zfs/trees';
import { listExisting, readTree, type Endpoint } from '../../transfer/endpoint';
import { manifestCarriers, readManifest, type Manifest, type ManifestMember } from '../manifest';
import { ASIDE_SUFFIX, isAside } from './match';

// A moment is a tree as one backup, or one set of snapshots, had it.

export interface Located {
  dataset: TreeDataset;
  point: TreePoint;
}

export interface MomentMember extends Located {
  /** Below the top, which is "". */
  path: string;
  /** Absent for a copy that the last release made. */
  recorded?: ManifestMember;
}

export interface Moment {
  label: string;
  createdAt: number;
  /** Parents come first. */
  members: MomentMember[];
  /** The datasets that are missing, or older than the rest. */
  gaps: { text: string; isMissing: boolean }[];
}

export function locateSnapshot(tree: readonly TreeDataset[], guid: string | null): Located | null {
  for (const dataset of tree) {
    const point = dataset.points.find((each) => each.isSnapshot && each.guid === guid);
    if (point) return { dataset, point };
  }
  return null;
}

/** The part of a manifest that lies in the dataset `root`, which is usually all of it. */
export function momentOfManifest(
  tree: readonly TreeDataset[],
  root: string,
  isWhole: boolean,
  carrier: TreePoint,
  { source, members }: Manifest,
): Moment | null {
  const top = isWhole ? '' : members.find(({ guid }) => locateSnapshot(tree, guid)?.dataset.name === root)?.path;
  if (top === undefined) return null;
  const moment: Moment = { label: carrier.label, createdAt: carrier.createdAt, members: [], gaps: [] };
  for (const recorded of members.filter(({ path }) => top === '' || isWithin(path, top))) {
    const located = locateSnapshot(tree, recorded.guid);
    const name = source + recorded.path;
    if (!located) moment.gaps.push({ text: `${name} is missing from the backup.`, isMissing: true });
    else moment.members.push({ ...located, path: recorded.path.slice(top.length), recorded });
    if (located && recorded.isStale)
      moment.gaps.push({
        text: `The backup failed for ${name}, so it is as of @${located.point.label}.`,
        isMissing: false,
      });
  }
  return moment;
}

/** The snapshots that share a label. A dataset without it gives the last that it had before. `later` supplies properties. */
export function momentOfLabel(
  tree: readonly TreeDataset[],
  root: string,
  { label, createdAt }: TreePoint,
  later: Moment | null,
): Moment {
  const moment: Moment = { label, createdAt, members: [], gaps: [] };
  const inside = tree.filter(({ name }) => isWithin(name, root));
  const wasAside = ({ name }: TreeDataset): boolean => isAside(name.slice(root.length));
  for (const dataset of [...inside.filter((each) => !wasAside(each)), ...inside.filter(wasAside)]) {
    const snapshots = snapshotsOf(dataset);
    const exact = snapshots.find((each) => each.label === label);
    const point = exact ?? (wasAside(dataset) ? undefined : snapshots.findLast((each) => each.createdAt < createdAt));
    const path = dataset.name.slice(root.length).replace(new RegExp(ASIDE_SUFFIX, 'g'), '');
    if (!point || moment.members.some((member) => member.path === path)) continue;
    moment.members.push({
      dataset,
      point,
      path,
      recorded: later?.members.find((member) => member.dataset === dataset)?.recorded,
    });
    if (!exact)
      moment.gaps.push({
        text: `${dataset.name} has no snapshot @${label}, so it is as of @${point.label}.`,
        isMissing: false,
      });
  }
  moment.members.sort((a, b) => a.path.length - b.path.length);
  return moment;
}

export interface OpenCopy {
  endpoint: Endpoint;
  root: string;
  /** Of the whole backup that `root` is a part of. */
  tree: TreeDataset[];
}

/** A backup's manifest may lie above the dataset that was named, so this reads from the backup's top. */
export async function openCopy(endpoint: Endpoint, root: string): Promise<OpenCopy> {
  const ancestry = root.split('/').map((_, at, parts) => parts.slice(0, at + 1).join('/'));
  const listing = await listExisting(endpoint, [
    'zfs',
    'get',
    '-Hp',
    ...propertyColumns([BACKUP_PROPERTY]),
    ...ancestry,
  ]);
  const marks = parsePropertyRows(listing).filter(({ source }) => source === 'local');
  const sources = new Map(marks.map(({ dataset, value }) => [dataset, value]));
  let top = root;
  while (sources.has(parentOf(top)) && isWithin(sources.get(top) ?? '', sources.get(parentOf(top)) ?? ''))
    top = parentOf(top);
  const tree = await readTree(endpoint, top);
  if (!tree.some(({ name }) => name === root)) throw new PoolbarError('missing', `There is no dataset called ${root}.`);
  return { endpoint, root, tree };
}

/** Not those of another job's copy that lies inside this one. */
function carriersOf({ tree }: OpenCopy): ReturnType<typeof manifestCarriers> {
  const source = tree[0]?.backupOf;
  return manifestCarriers(
    tree.filter(({ backupOf, name }) => source && backupOf && (isWithin(backupOf, source) || isAside(name))),
  );
}

async function readMoment(copy: OpenCopy, { name, point }: { name: string; point: TreePoint }): Promise<Moment | null> {
  const { endpoint, tree, root } = copy;
  return momentOfManifest(tree, root, root === tree[0]?.name, point, await readManifest(endpoint, name));
}

const snapshotsOfRoot = ({ tree, root }: OpenCopy): TreePoint[] =>
  tree.filter(({ name }) => name === root).flatMap(snapshotsOf);

/** The moment with a label, or else the newest backup that was completed. */
export async function findMoment(copy: OpenCopy, from?: string): Promise<Moment> {
  const label = from && labelOf(from);
  const carriers = carriersOf(copy);
  const carrier = carriers.findLast(({ point }) => !label || point.label === label);
  const recorded = carrier && (await readMoment(copy, carrier));
  if (recorded) return recorded;

  const point = snapshotsOfRoot(copy).findLast((each) => !label || each.label === label);
  if (!point) throw new PoolbarError('missing', `${copy.root} has no snapshot${label ? ` called ${label}` : ''}.`);
  const next = carriers.find((each) => each.point.createdAt >= point.createdAt) ?? carriers.at(-1);
  return momentOfLabel(copy.tree, copy.root, point, next ? await readMoment(copy, next) : null);
}

/** Newest first, with the default in front. */
export function listMoments(copy: OpenCopy, newest: Moment): RecoveryChoices['moments'] {
  const points = [...snapshotsOfRoot(copy), ...carriersOf(copy).map(({ point }) => point)];
  const byLabel = new Map(
    [newest, ...points.toReversed().sort((a, b) => b.createdAt - a.createdAt)].map(({ label, createdAt }) => [
      label,
      createdAt,
    ]),
  );
  return [...byLabel].map(([label, createdAt]) => ({ label, createdAt }));
}
