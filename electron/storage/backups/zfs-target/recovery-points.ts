import { PoolbarError } from '../../../common/errors';
import { describeWanted, momentMeant } from '../../../common/snapshots/past-time';
import { isWithin, parentOf } from '../../../common/text';
import type { RecoveryChoices } from '../../../contract/backups';
import type { DetailedVersion } from '../../../contract/datasets';
import { BACKUP_PROPERTY } from '../../../zfs/datasets';
import { parsePropertyRows, propertyColumns } from '../../../zfs/properties';
import { locateSnapshot, snapshotsOf, type DetailedDataset, type Located } from '../../../zfs/trees';
import { listExisting } from '../../catalog/listings';
import { manifestCarriers, readManifest, type Manifest, type ManifestMember } from '../../catalog/manifest';
import { momentOfManifest, type Moment, type Recorded } from '../../catalog/moment';
import type { Endpoint } from '../../endpoint/endpoint';
import { ASIDE_SUFFIX, isAside } from './planning/match';

// Finds the moments that a copy can be recovered to.

export type CopyMember = Located & Recorded;
export type CopyMoment = Moment<CopyMember>;

/** The part of a backup that lies in the dataset `root`, which is usually all of it. Null if none does. */
export function momentOfBackup(
  { tree, root }: Pick<OpenCopy, 'tree' | 'root'>,
  carrier: DetailedVersion,
  manifest: Manifest,
): CopyMoment | null {
  const isInRoot = ({ guid }: ManifestMember): boolean => locateSnapshot(tree, guid)?.dataset.name === root;
  const top = root === tree[0]?.name ? '' : manifest.members.find(isInRoot)?.path;
  const locate = (guid: string): { member: Located; label: string } | null => {
    const member = locateSnapshot(tree, guid);
    return member && { member, label: member.version.label };
  };
  return top === undefined ? null : momentOfManifest(carrier, manifest, locate, top);
}

/** The snapshots that share a label. A dataset without it gives the last that it had before. `later` supplies properties. */
export function momentOfLabel(
  tree: readonly DetailedDataset[],
  root: string,
  { label, createdAt }: DetailedVersion,
  later: CopyMoment | null,
): CopyMoment {
  const moment: CopyMoment = { label, createdAt, members: [], gaps: [] };
  const inside = tree.filter(({ name }) => isWithin(name, root));
  const wasAside = ({ name }: DetailedDataset): boolean => isAside(name.slice(root.length));
  for (const dataset of [...inside.filter((each) => !wasAside(each)), ...inside.filter(wasAside)]) {
    const snapshots = snapshotsOf(dataset);
    const exact = snapshots.find((each) => each.label === label);
    const version = exact ?? (wasAside(dataset) ? undefined : snapshots.findLast((each) => each.createdAt < createdAt));
    const path = dataset.name.slice(root.length).replace(new RegExp(ASIDE_SUFFIX, 'g'), '');
    if (!version || moment.members.some((member) => member.path === path)) continue;
    moment.members.push({
      dataset,
      version,
      path,
      recorded: later?.members.find((member) => member.dataset === dataset)?.recorded,
    });
    if (!exact)
      moment.gaps.push({
        text: `${dataset.name} has no snapshot @${label}, so it is as of @${version.label}.`,
        isMissing: false,
      });
  }
  moment.members.sort((a, b) => a.path.length - b.path.length);
  return moment;
}

export interface OpenCopy {
  endpoint: Endpoint;
  root: string;
  /** The datasets of the whole backup that `root` is a part of. */
  tree: DetailedDataset[];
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
  const tree = await endpoint.catalog.detailedTree(top);
  if (!tree.some(({ name }) => name === root)) throw new PoolbarError('missing', `There is no dataset called ${root}.`);
  return { endpoint, root, tree };
}

/** The snapshots with a copy's manifests, without those of another job's copy that lies inside it. */
function carriersOf({ tree }: OpenCopy): DetailedVersion[] {
  const source = tree[0]?.backupOf;
  return manifestCarriers(
    tree.filter(({ backupOf, name }) => source && backupOf && (isWithin(backupOf, source) || isAside(name))),
  );
}

const readMoment = async (copy: OpenCopy, carrier: DetailedVersion): Promise<CopyMoment | null> =>
  momentOfBackup(copy, carrier, await readManifest(copy.endpoint, carrier.name));

const snapshotsOfRoot = ({ tree, root }: OpenCopy): DetailedVersion[] =>
  tree.filter(({ name }) => name === root).flatMap(snapshotsOf);

/** The moment with a label or from a time, or else the newest backup that was completed. */
export async function findMoment(copy: OpenCopy, from?: string): Promise<CopyMoment> {
  const carriers = carriersOf(copy);
  const newestFirst = [...snapshotsOfRoot(copy), ...carriers].reverse().sort((a, b) => b.createdAt - a.createdAt);
  const label = from && momentMeant(newestFirst, from)?.label;
  if (from && !label) throw new PoolbarError('missing', `${copy.root} has no snapshot ${describeWanted(from)}.`);
  const carrier = carriers.findLast((each) => !label || each.label === label);
  const recorded = carrier && (await readMoment(copy, carrier));
  if (recorded) return recorded;

  const version = snapshotsOfRoot(copy).findLast((each) => !label || each.label === label);
  if (!version) throw new PoolbarError('missing', `${copy.root} has no snapshot${label ? ` called ${label}` : ''}.`);
  const next = carriers.find((each) => each.createdAt >= version.createdAt) ?? carriers.at(-1);
  return momentOfLabel(copy.tree, copy.root, version, next ? await readMoment(copy, next) : null);
}

/** Lists the moments that a copy offers, newest first, with the default in front. */
export function listMoments(copy: OpenCopy, newest: CopyMoment): RecoveryChoices['moments'] {
  const versions = [...snapshotsOfRoot(copy), ...carriersOf(copy)];
  const byLabel = new Map(
    [newest, ...versions.toReversed().sort((a, b) => b.createdAt - a.createdAt)].map(({ label, createdAt }) => [
      label,
      createdAt,
    ]),
  );
  return [...byLabel].map(([label, createdAt]) => ({ label, createdAt }));
}
