import { z } from 'zod';
import { protectedFolderOf } from '../../../common/backups/folders';
import { curableBy, PoolbarError } from '../../../common/errors';
import { poolOf } from '../../../common/zfs-names';
import { checkSupports } from '../../../compatibility/guests';
import { passOver } from '../../../platform/log';
import { BACKUP_PROPERTY, datasetProperties, datasetsIn, lockedBy } from '../../../zfs/datasets';
import { joinTree, type VersionedDataset } from '../../../zfs/trees';
import type { BackupNeeds } from '../target';

// The dataset that holds a protected folder.

/** The file system that the folder was on. */
const DISK_PROPERTY = 'poolbar:folder-disk';
/** The patterns of the last run, as JSON, for a job that goes on from a new computer. */
const PATTERNS_PROPERTY = 'poolbar:folder-patterns';
const MAX_PROPERTY_BYTES = 8191;

/** Whatever its parent has, it takes any name, and every attribute. stream.h counts on its records' size. */
const PROPERTIES = [
  ...['casesensitivity=sensitive', 'normalization=none', 'utf8only=off', 'xattr=sa', 'acltype=posix'],
  ...['recordsize=128K', 'atime=off', 'readonly=on', 'setuid=off'],
];

export const SHORT_NAME_BYTES = 255;
const LONG_NAME_BYTES = 1023;

export interface FolderCopy extends VersionedDataset {
  folder: string;
  disk: string | null;
  patterns: string[];
  maxNameBytes: number;
}

function parsePatterns(text: string): string[] {
  try {
    return z.array(z.string()).parse(JSON.parse(text));
  } catch (error) {
    return passOver(`Reading ${PATTERNS_PROPERTY}`, [])(error);
  }
}

/** Reads a copy with its snapshots, oldest first. Null if there is none yet. */
export async function readCopy({ zfs }: Pick<BackupNeeds, 'zfs'>, name: string): Promise<FolderCopy | null> {
  const { catalog } = zfs.forTransfers;
  checkSupports(zfs, 'folder-copy');
  const [rows, snapshots] = await Promise.all([
    catalog.properties.ofExisting([name], [...datasetProperties(true), DISK_PROPERTY, PATTERNS_PROPERTY, 'longname']),
    catalog.versions([name], { only: 'snapshot' }),
  ]);
  const [dataset] = joinTree(datasetsIn(rows), snapshots);
  if (!dataset) return null;
  const folder = protectedFolderOf(dataset);
  if (folder === null)
    throw new PoolbarError('in-use', `${name} exists, and is not the copy of a folder. Choose a name that is free.`);
  const hasLongNames = rows.some(({ property, value }) => property === 'longname' && value === 'on');
  const own = (wanted: string): string | null =>
    rows.find(({ property, source }) => property === wanted && source === 'local')?.value ?? null;
  const patterns = parsePatterns(own(PATTERNS_PROPERTY) ?? '[]');
  return {
    ...dataset,
    folder,
    disk: own(DISK_PROPERTY),
    patterns,
    maxNameBytes: hasLongNames ? LONG_NAME_BYTES : SHORT_NAME_BYTES,
  };
}

export function checkIsUnlocked(copy: FolderCopy): void {
  const dataset = lockedBy(copy);
  if (dataset) throw curableBy({ verb: 'unlock', dataset }, 'refused', `${dataset} is locked. Unlock it first.`);
}

export async function createCopy(needs: BackupNeeds, name: string, folder: string): Promise<FolderCopy> {
  const feature = await needs.zfs.run(['zpool', 'get', '-Ho', 'value', 'feature@longname', poolOf(name)]);
  const options = [...PROPERTIES, `${BACKUP_PROPERTY}=${folder}`].flatMap((each) => ['-o', each]);
  await needs.commands.run(['zfs', 'create', '-p', ...options, name]);
  // OpenZFS 2.4 refuses to create an encrypted dataset with this, and says that its key is not loaded.
  if (/enabled|active/.test(feature))
    await needs.zfs.run(['zfs', 'set', 'longname=on', name]).catch(passOver(`Allowing long names in ${name}`));
  const copy = await readCopy(needs, name);
  if (!copy) throw new PoolbarError('missing', `${name} went away as soon as it was made.`);
  return copy;
}

type Marks = Pick<FolderCopy, 'folder' | 'disk' | 'patterns'>;

function propertiesOf({ folder, disk, patterns }: Marks): string[] {
  const listed = JSON.stringify(patterns);
  const fitting = Buffer.byteLength(listed) > MAX_PROPERTY_BYTES ? '[]' : listed;
  return [`${BACKUP_PROPERTY}=${folder}`, `${DISK_PROPERTY}=${disk}`, `${PATTERNS_PROPERTY}=${fitting}`];
}

/** Notes where the folder is and what is left out, unless the copy knows that. */
export async function markCopy({ zfs }: BackupNeeds, copy: FolderCopy, marks: Marks): Promise<void> {
  const known = propertiesOf(copy);
  const changed = propertiesOf(marks).filter((each) => !known.includes(each));
  if (changed.length > 0) await zfs.forTransfers.run(['zfs', 'set', ...changed, copy.name]);
}
