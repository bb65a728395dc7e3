import { dirname } from 'node:path';
import { leavesOf } from '../../common/pools/vdevs';
import type { PoolStatus } from '../../contract/state';
import { exists, freeBytesAt } from '../../host/files/io';
import { passOverUnlessAbsent } from '../../platform/log';
import type { Disk } from '../../vm/disks';

const FULL_BYTES = 16 << 20;

async function liesOnFullDisk({ path, isDevice }: Disk): Promise<boolean> {
  if (isDevice) return false;
  const free = await freeBytesAt(dirname(path)).catch(passOverUnlessAbsent(`Measuring the room for ${path}`, Infinity));
  return free < FULL_BYTES;
}

/** ZFS only knows that writes fail. The host can see why. */
export async function causeOfSuspension(
  { name, vdevs }: PoolStatus,
  behind: (vdevPath: string) => { disk: Disk; path: string } | undefined,
): Promise<string> {
  for (const leaf of leavesOf(vdevs)) {
    const { disk, path = leaf.path } = behind(leaf.path) ?? {};
    if (disk && (await liesOnFullDisk(disk))) {
      return `The disk that holds ${path} is full, so writes are waiting. Make room there, then resume the pool (zpool clear ${name}).`;
    }
    if (!(await exists(path)))
      return `${path} is gone, so writes are waiting. Connect it again, and the pool goes on by itself.`;
  }
  return `Its devices failed to read or write, so writes are waiting. Reconnect them, then resume the pool (zpool clear ${name}).`;
}
