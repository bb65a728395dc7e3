import { messageOf, PoolbarError } from '../../common/errors';
import { system } from '../../platform/system';
import type { Devices } from '../devices/devices';
import { flushDrives } from '../devices/flush';
import type { Zfs } from '../zfs';

/** Puts all that was written on the devices. It tries every pool, then throws for those where it could not. */
export async function syncPools({ zfs, devices }: { zfs: Zfs; devices: Devices }): Promise<void> {
  const problems: string[] = [];
  const writable = devices.pools.filter(({ guid }) => !devices.importOptions.get(guid)?.readOnly);
  for (const { name, health } of writable) {
    if (health === 'SUSPENDED') problems.push(`${name} is suspended, so its last writes are still in memory.`);
    else await zfs.run(['zpool', 'sync', name]).catch((error) => problems.push(`${name}: ${messageOf(error)}`));
  }
  if (!system.fsyncReachesDrive) problems.push(...(await flushDrives(devices.disks.all)));
  if (problems.length > 0) throw new PoolbarError('zfs', problems.join(' '));
}
