import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import type { PoolStatus } from '../../contract/state';
import { isWorking, leavesOf } from '../../common/vdevs';
import { freeBytesAt } from '../../host/files';
import { reconnect } from '../commands/device-arguments';
import type { Storage } from '../storage';

const FULL_BYTES = 16 << 20;

/** Opens the pools that were away, and gives open pools the devices that have come back. */
export async function welcomeBack(storage: Storage): Promise<void> {
  const { devices, known, pools, commands, guest } = storage;
  const away = known.all.filter(({ guid }) => pools.away.has(guid));
  for (const pool of away) await pools.reopen(pool);
  if (away.length > 0) await commands.settle('mounts');

  for (const { name, health, vdevs } of devices.pools) {
    // A device that the user took offline stays so.
    const failed = leavesOf(vdevs).filter(
      (leaf) => leaf.state !== 'OFFLINE' && (!isWorking(leaf) || health === 'SUSPENDED'),
    );
    if (failed.length === 0) continue;
    const lease = devices.lease();
    try {
      const returned = await reconnect(storage, lease, name);
      if (returned.length > 0 && health === 'SUSPENDED') await guest.run(['zpool', 'clear', name]);
      for (const { guid } of failed.filter((leaf) => returned.includes(leaf.guid))) {
        await guest.run(['zpool', 'online', name, guid]);
        await guest.run(['zpool', 'clear', name, guid]);
      }
    } finally {
      await commands.settle('devices', lease);
    }
  }
}

/** ZFS only knows that writes fail. The host can see why. */
export async function causeOfSuspension({ devices }: Storage, { name, vdevs }: PoolStatus): Promise<string> {
  for (const leaf of leavesOf(vdevs)) {
    const { disk, path = leaf.path } = devices.behind(leaf.path) ?? {};
    if (disk && !disk.isDevice && (await freeBytesAt(dirname(disk.path)).catch(() => Infinity)) < FULL_BYTES) {
      return `The disk that holds ${path} is full, so writes are waiting. Make room there, then resume the pool (zpool clear ${name}).`;
    }
    if (!existsSync(path))
      return `${path} is gone, so writes are waiting. Connect it again, and the pool goes on by itself.`;
  }
  return `Its devices failed to read or write, so writes are waiting. Reconnect them, then resume the pool (zpool clear ${name}).`;
}
