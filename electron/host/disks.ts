import { constants } from 'node:fs';
import { open, readdir, readFile } from 'node:fs/promises';
import { errnoOf, PoolbarError } from '../common/errors';
import { canAccess } from '../platform/programs';
import type { HostDisk } from '../contract/state';
import { lines } from '../common/text';
import { listLinuxDisks } from './disks-linux';
import { listMacDisks } from './disks-mac';
import { onMac, runOnHost } from './run';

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
  });
  await claim?.close();
  return disk;
}

const MAC_ZPOOL = '/usr/local/zfs/bin/zpool';

/** The GUIDs of the pools that the host's own ZFS has imported. */
export async function nativePoolGuids(statistics = '/proc/spl/kstat/zfs'): Promise<string[]> {
  if (onMac && canAccess(MAC_ZPOOL, constants.X_OK)) {
    return lines(await runOnHost(MAC_ZPOOL, ['list', '-Ho', 'guid']).catch(() => ''));
  }
  const pools = await readdir(statistics).catch(() => []);
  return lines(
    (await Promise.all(pools.map((pool) => readFile(`${statistics}/${pool}/guid`, 'utf8').catch(() => '')))).join('\n'),
  );
}
