import { constants } from 'node:fs';
import { open } from 'node:fs/promises';
import { errnoOf, PoolbarError } from '../common/errors';
import type { HostDisk } from '../contract/state';
import { listLinuxDisks } from './disks-linux';
import { listMacDisks } from './disks-mac';
import { fileError } from './files';
import { onMac } from './run';

/** Whole disks and their partitions. */
export const listDisks = (): Promise<HostDisk[]> => (onMac ? listMacDisks() : listLinuxDisks());

/** The node to open. On a Mac that is the unbuffered one. */
export const nodeOf = (disk: string): string => (onMac ? disk.replace('/dev/disk', '/dev/rdisk') : disk);

/** Describes the disk at a real path, and refuses one that the host is using. */
export async function usableDisk(realPath: string, shownAs: string): Promise<HostDisk> {
  const disk = (await listDisks()).find(({ path }) => path === realPath || nodeOf(path) === realPath);
  if (!disk) throw new PoolbarError('invalid', `${shownAs} is not a disk, or holds no medium.`);
  if (disk.refusal) throw new PoolbarError('in-use', `${shownAs} ${disk.refusal}.`);
  if (onMac) return disk;
  // The kernel refuses an exclusive open of a disk that any part of it holds, in any mount namespace.
  const claim = await open(disk.path, constants.O_RDONLY | constants.O_EXCL).catch((error) => {
    if (errnoOf(error) === 'EBUSY') throw new PoolbarError('in-use', `${shownAs} is in use by the system.`);
    // A disk that is not ours yet gets this check from the helper that lends it.
    if (errnoOf(error) !== 'EACCES') throw fileError(shownAs, error);
  });
  await claim?.close();
  return disk;
}
