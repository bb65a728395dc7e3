import { isWorking, leavesOf } from '../../common/pools/vdevs';
import { commandLine } from '../../common/shell';
import type { PoolStatus } from '../../contract/state';
import { passOver } from '../../platform/log';
import { reconnect } from '../commands/device-arguments';
import type { HostView } from '../commands/host-view';
import type { Devices } from '../devices/devices';
import type { Zfs } from '../zfs';
import type { KnownPools } from './known-pools';
import type { OpenPools } from './open-pools';
import type { Register } from './register';

export interface ReconnectNeeds {
  zfs: Zfs;
  devices: Devices;
  known: KnownPools;
  register: Register;
  pools: OpenPools;
  hostView: HostView;
}

async function reconnectFailedDevices(needs: ReconnectNeeds, { name, health, vdevs }: PoolStatus): Promise<void> {
  const { devices, zfs, pools, hostView } = needs;
  // A device that the user took offline stays so.
  const failed = leavesOf(vdevs).filter(
    (leaf) => leaf.state !== 'OFFLINE' && (!isWorking(leaf) || health === 'SUSPENDED'),
  );
  if (failed.length === 0) return;
  // The pool's health shows whether it helped, and a later step may succeed where an earlier one did not.
  const tell = (...argv: string[]): Promise<unknown> => zfs.run(argv).catch(passOver(commandLine(argv)));
  const lease = devices.lease();
  try {
    const returned = await reconnect(needs, lease, name);
    if (returned.length > 0 && health === 'SUSPENDED') await tell('zpool', 'clear', name);
    for (const { guid } of failed.filter((leaf) => returned.includes(leaf.guid))) {
      await tell('zpool', 'online', name, guid);
      await tell('zpool', 'clear', name, guid);
    }
  } finally {
    await pools.reconcile(lease);
    await hostView.update('mounts');
  }
}

/** Opens the pools that were away, and gives open pools the devices that have come back. */
export async function reconnectReturned(needs: ReconnectNeeds): Promise<void> {
  const { devices, known, register, pools, hostView } = needs;
  const away = known.all.filter(({ guid }) => register.away.has(guid));
  for (const pool of away) await pools.reopen(pool);
  if (away.length > 0) await hostView.update('mounts');
  for (const pool of devices.pools)
    await reconnectFailedDevices(needs, pool).catch(passOver(`Reconnecting ${pool.name}`));
}
