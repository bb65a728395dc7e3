import { createHash } from 'node:crypto';
import { farAddressOf, type SshAddress } from '../../common/backups/address';
import { tagInLabel } from '../../common/backups/labels';
import { PoolbarError } from '../../common/errors';
import { isStaged } from '../../common/staged-names';
import { isWithin } from '../../common/text';
import { poolOf } from '../../common/zfs-names';
import type { Dataset, Version } from '../../contract/datasets';
import { joinTree, type VersionedDataset } from '../../zfs/trees';
import { BASE_BOOKMARK } from '../../zfs/versions';
import type { Devices } from '../devices/devices';
import { checkPoolIsOpen, type PoolNeeds } from './open-pool';
import { isAside } from './zfs-target/planning/match';

export interface Source {
  top: string;
  /** All of the source's datasets, its top first. */
  tree: VersionedDataset[];
  /** The part that is backed up. */
  chosen: VersionedDataset[];
  isReadOnly: boolean;
  /** It lies on another machine, whose own snapshots are sent. */
  isFar?: true;
}

export interface SourceChoice {
  source: string;
  recursive?: boolean;
  exclude?: string[];
}

/** Picks a source from its tree. It leaves out copies that were set aside, and datasets that are not whole yet. */
export function chooseSource(
  all: VersionedDataset[],
  { source: top, recursive, exclude = [] }: SourceChoice,
  isReadOnly: boolean,
): Source {
  if (all.length === 0) throw new PoolbarError('missing', `There is no dataset called ${top}.`);
  const isLeftBehind = (each: Dataset): boolean => each.backupOf !== null && isAside(each.name.slice(top.length));
  const absent = all.slice(1).filter((each) => isLeftBehind(each) || each.isHalfReceived || isStaged(each.name));
  const tree = all.filter(({ name }) => !absent.some((each) => isWithin(name, each.name)));
  const isChosen = ({ name }: Dataset): boolean =>
    name === top || (recursive === true && !exclude.some((each) => isWithin(name, each)));
  return { top, tree, chosen: tree.filter(isChosen), isReadOnly };
}

/** Null unless a source lies on another machine. */
export const farSourceOf = ({ known }: Pick<PoolNeeds, 'known'>, source: string): SshAddress | null =>
  farAddressOf(
    source,
    known.all.map(({ name }) => name),
  );

export const pullsIntoAPool = (): PoolbarError =>
  new PoolbarError(
    'invalid',
    'A dataset on another machine is backed up into a pool on this computer. From there it can go on.',
  );

export async function checkIsSource(needs: PoolNeeds, source: string): Promise<void> {
  if (!/^[A-Za-z][^@#]*$/.test(source)) throw new PoolbarError('invalid', `${source} is not a dataset.`);
  await checkPoolIsOpen(needs, source);
}

/** Reads a source with its snapshots and bookmarks, but not their details. */
export const readSource = async (
  { zfs, devices }: Pick<PoolNeeds, 'zfs' | 'devices'>,
  choice: SourceChoice,
): Promise<Source> =>
  chooseSource(await zfs.forTransfers.catalog.tree(choice.source), choice, isReadOnly(devices, choice.source));

/** Reads a source's datasets alone, which is quicker. */
export async function readSourceDatasets({ zfs, devices }: PoolNeeds, choice: SourceChoice): Promise<Source> {
  const datasets = await zfs.forTransfers.catalog.existingDatasets([choice.source], { recursive: true });
  return chooseSource(joinTree(datasets, []), choice, isReadOnly(devices, choice.source));
}

/** Whether each run gives a dataset a snapshot. A read-only pool can't take one, and a copy must not. */
export const canTakeSnapshot = ({ isReadOnly, isFar }: Source, { backupOf }: Dataset): boolean =>
  !isReadOnly && !isFar && backupOf === null;

/** Names the snapshots and bookmarks that belong to one target. */
export const tagOf = (target: string): string => createHash('sha256').update(target).digest('hex').slice(0, 6);

export const bookmarkLabel = (tag: string, guid: string): string => `${BASE_BOOKMARK}${tag}-${guid}`;

/** Whether a backup to the target with this tag made a snapshot or a bookmark. */
export const isMadeFor = (tag: string, { isSnapshot, label, guid }: Version): boolean =>
  isSnapshot ? tagInLabel(label) === tag : label === bookmarkLabel(tag, guid);

export const isReadOnly = ({ pools, importOptions }: Devices, dataset: string): boolean =>
  pools.some(({ name, guid }) => name === poolOf(dataset) && importOptions.get(guid)?.readOnly);

export const unsnapshottedChanges = (source: Source): string[] =>
  source.chosen
    .filter((each) => source.isReadOnly && each.written > 0)
    .map(({ name }) => `${name} is read-only, so what was written after its last snapshot is not included.`);
