import { createHash } from 'node:crypto';
import { PoolbarError } from '../../common/errors';
import { timeStamp } from '../../common/format';
import { isStaged } from '../../common/staged-names';
import { groupBy, isWithin, lines, parentOf, poolOf, renamed } from '../../common/text';
import { BASE_BOOKMARK } from '../../zfs/datasets';
import { getProperties, parsePropertyRows, type PropertyRow } from '../../zfs/properties';
import { snapshotsOf, type TreeDataset } from '../../zfs/trees';
import type { Devices } from '../devices/devices';
import { takeSnapshots } from '../snapshots/create';
import { readTree, run, type Endpoint } from '../transfer/endpoint';
import { excessOf } from '../transfer/errors';
import type { Zfs } from '../zfs';
import { manifestCarriers, readManifest, type ManifestMember } from './manifest';
import { isAside } from './zfs-target/match';
import { locateSnapshot, openCopy } from './zfs-target/recovery-points';

/** Fixed when a dataset is made and carried by its stream, or counted by ZFS itself. */
const NOT_SETTABLE =
  /^(encryption|keyformat|pbkdf2(salt|iters)|volsize|volblocksize|version|casesensitivity|normalization|utf8only|(filesystem|snapshot)_count|poolbar:.*)$/;

export const isSettable = (property: string): boolean => !NOT_SETTABLE.test(property);

export type Properties = Record<string, string>;

export interface Source {
  top: string;
  /** All of it, its top first. */
  tree: TreeDataset[];
  /** The part that is backed up. */
  chosen: TreeDataset[];
  isReadOnly: boolean;
}

export interface SourceChoice {
  source: string;
  recursive?: boolean;
  exclude?: string[];
}

export async function readSource(
  here: Endpoint,
  { source: top, recursive, exclude = [] }: SourceChoice,
  isReadOnly: boolean,
): Promise<Source> {
  const all = await readTree(here, top);
  if (all.length === 0) throw new PoolbarError('missing', `There is no dataset called ${top}.`);
  const isLeftBehind = (each: TreeDataset): boolean => each.backupOf !== null && isAside(each.name.slice(top.length));
  const isHalfReceived = (each: TreeDataset): boolean => each.resumeToken !== null && snapshotsOf(each).length === 0;
  const absent = all.slice(1).filter((each) => isLeftBehind(each) || isHalfReceived(each) || isStaged(each.name));
  const tree = all.filter(({ name }) => !absent.some((each) => isWithin(name, each.name)));
  const isChosen = ({ name }: TreeDataset): boolean =>
    name === top || (recursive === true && !exclude.some((each) => isWithin(name, each)));
  return { top, tree, chosen: tree.filter(isChosen), isReadOnly };
}

/** A read-only pool can't take a snapshot, and a copy must not. */
export const takesSnapshots = ({ isReadOnly }: Source, { backupOf }: TreeDataset): boolean =>
  !isReadOnly && backupOf === null;

/** What each dataset has set, and for the top also what it inherits from outside the tree. */
async function ownProperties(here: Endpoint, top: string): Promise<Map<string, Properties>> {
  const listNames = [
    'zfs',
    'get',
    '-Hr',
    '-t',
    'filesystem,volume',
    '-s',
    'local,received,inherited',
    '-o',
    'property',
  ];
  const [names, altroot] = await Promise.all([
    run(here, [...listNames, 'all', top]),
    run(here, ['zpool', 'get', '-Ho', 'value', 'altroot', poolOf(top)]),
  ]);
  const wanted = [...new Set(lines(names))].filter(isSettable);
  const listing = wanted.length > 0 ? await run(here, getProperties(top, wanted)) : '';
  const rows = parsePropertyRows(listing).filter(({ dataset, property, source }) =>
    source.startsWith('inherited') ? dataset === top && property !== 'mountpoint' : /^(local|received)$/.test(source),
  );
  const stored = ({ property, value }: PropertyRow): string =>
    property === 'mountpoint' ? renamed(value, altroot.slice(0, -1), '') || '/' : value;
  return new Map(
    [...groupBy(rows, ({ dataset }) => dataset)].map(([name, own]) => [
      name,
      Object.fromEntries(own.map((row) => [row.property, stored(row)])),
    ]),
  );
}

/** What the backups that made the copies in a tree knew of their originals, by the copy's name. */
async function originals(here: Endpoint, { tree, top }: Source): Promise<Map<string, ManifestMember>> {
  const found = new Map<string, ManifestMember>();
  const tops = tree.filter(
    ({ name, backupOf }) =>
      backupOf !== null && (name === top || !tree.find((each) => each.name === parentOf(name))?.backupOf),
  );
  for (const { name } of tops) {
    const copy = await openCopy(here, name);
    const carrier = manifestCarriers(copy.tree).at(-1);
    for (const member of carrier ? (await readManifest(here, carrier.name)).members : []) {
      const holder = locateSnapshot(copy.tree, member.guid);
      if (holder) found.set(holder.dataset.name, member);
    }
  }
  return found;
}

/** A manifest's entries, but for their snapshots. */
export async function describeSource(
  here: Endpoint,
  source: Source,
): Promise<Map<string, Omit<ManifestMember, 'guid' | 'isStale'>>> {
  const [properties, known] = await Promise.all([ownProperties(here, source.top), originals(here, source)]);
  const entries = source.chosen.map(({ name, backupOf, encryptionRoot, origin }) => {
    const parentsRoot = source.tree.find((each) => each.name === parentOf(name))?.encryptionRoot;
    const entry = {
      path: name.slice(source.top.length),
      encrypted: encryptionRoot !== null,
      inheritsKey: encryptionRoot !== null && encryptionRoot === parentsRoot && origin === null,
      // A copy's own properties only keep it quiet.
      properties: (backupOf === null ? properties.get(name) : known.get(name)?.properties) ?? {},
    };
    return [name, entry] as const;
  });
  return new Map(entries);
}

/** Names the snapshots and bookmarks that belong to one target. */
export const tagOf = (target: string): string => createHash('sha256').update(target).digest('hex').slice(0, 6);

export const newLabel = (tag: string): string => `backup-${timeStamp(new Date())}.${`${Date.now()}`.slice(-3)}-${tag}`;

export const LABEL_LENGTH = newLabel(tagOf('')).length;

export const isLabelOf = (tag: string, label: string): boolean => new RegExp(`^backup-[\\d.-]+-${tag}$`).test(label);

export const bookmarkLabel = (tag: string, guid: string): string => `${BASE_BOOKMARK}${tag}-${guid}`;

export const isReadOnly = ({ pools, importOptions }: Devices, dataset: string): boolean =>
  pools.some(({ name, guid }) => name === poolOf(dataset) && importOptions.get(guid)?.readOnly);

/** Returns why some datasets got no snapshot. */
export async function snapshotSource(zfs: Zfs, source: Source, label: string): Promise<Map<string, string>> {
  const names = source.chosen.filter((each) => takesSnapshots(source, each)).map(({ name }) => name);
  const tooLong = new Map<string, string>();
  for (const name of names) {
    const excess = excessOf(`${name}@${label}`, 'Give the dataset a name that is shorter by so many.');
    if (excess) tooLong.set(name, excess.message);
  }
  const refused = await takeSnapshots(
    zfs,
    names.filter((name) => !tooLong.has(name)),
    label,
  );
  return new Map([...tooLong, ...refused]);
}

export const unsnapshottedChanges = (source: Source): string[] =>
  source.chosen
    .filter((each) => source.isReadOnly && each.written > 0)
    .map(({ name }) => `${name} is read-only, so what was written after its last snapshot is not included.`);
