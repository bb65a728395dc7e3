import { constants } from 'node:fs';
import { open, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { errnoOf, PoolbarError } from '../../common/errors';
import type { HostDisk } from '../../contract/state';
import { passOver } from '../../platform/log';
import { system } from '../../platform/system';
import { runOnHost } from '../exec';
import { fileError } from '../files/errors';
import { exists } from '../files/io';
import { physicalPath } from '../files/paths';
import { listLinuxDisks } from './linux';
import { listMacDisks } from './mac';

/** Whole disks and their partitions. */
export const listDisks = (): Promise<HostDisk[]> => (system.tools === 'mac' ? listMacDisks() : listLinuxDisks());

/** The node to open. On a Mac that is the unbuffered one. */
export const nodeOf = (disk: string): string =>
  system.tools === 'mac' ? disk.replace('/dev/disk', '/dev/rdisk') : disk;

/** Describes the disk at a real path, and refuses one that the host is using. */
export async function usableDisk(realPath: string, shownAs: string): Promise<HostDisk> {
  const disk = (await listDisks()).find(({ path }) => path === realPath || nodeOf(path) === realPath);
  if (!disk) throw new PoolbarError('invalid', `${shownAs} is not a disk, or holds no medium.`);
  if (disk.refusal) throw new PoolbarError('in-use', `${shownAs} ${disk.refusal}.`);
  if (system.tools === 'mac') return disk;
  // The kernel refuses an exclusive open of a disk that any part of it holds, in any mount namespace.
  const claim = await open(disk.path, constants.O_RDONLY | constants.O_EXCL).catch((error) => {
    if (errnoOf(error) === 'EBUSY') throw new PoolbarError('in-use', `${shownAs} is in use by the system.`);
    // A disk that is not ours yet gets this check from the helper that lends it.
    if (errnoOf(error) !== 'EACCES') throw fileError(shownAs, error);
  });
  await claim?.close();
  return disk;
}

async function diskHolding(path: string, disks: readonly HostDisk[]): Promise<string> {
  const real = await physicalPath(path);
  const isDevice = real.startsWith('/dev/') && !real.startsWith('/dev/shm/');
  const place = (await exists(real)) ? real : dirname(real);
  const device = isDevice ? real : ((await runOnHost('df', ['-P', place])).split('\n')[1]?.split(' ')[0] ?? '');
  if (!device.startsWith('/dev/')) return `volume ${(await stat(place)).dev}`;
  const names = [device, await physicalPath(device)];
  const disk = disks.find((each) => names.includes(each.path));
  // A Mac's APFS volumes are not in the list.
  return disk ? (disk.partitionOf ?? disk.path) : device.replace(/(disk\d+)s.*/, '$1');
}

/** For each file, folder or partition, a name for the whole disk that it lies on. One that is gone gets its own path. */
export async function disksHolding(paths: readonly string[]): Promise<string[]> {
  const disks = await listDisks().catch(passOver('Listing the disks', []));
  return Promise.all(
    paths.map((path) => diskHolding(path, disks).catch(passOver(`Finding the disk of ${path}`, path))),
  );
}
