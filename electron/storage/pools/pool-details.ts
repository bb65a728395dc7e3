import { PoolbarError } from '../../common/errors';
import { leavesOf } from '../../common/pools/vdevs';
import { lines } from '../../common/text';
import type { Guest } from '../../vm/guest';
import type { Devices } from '../devices/devices';

/** Systems that people still open pools on, by ZFS's name for their feature list. */
const SYSTEMS: Record<string, string> = {
  'openzfs-2.3': 'OpenZFS 2.3',
  'openzfs-2.2': 'OpenZFS 2.2',
  'openzfs-2.1-linux': 'OpenZFS 2.1',
  'openzfs-2.0-linux': 'OpenZFS 2.0',
  'zol-0.8': 'ZFS on Linux 0.8',
  grub2: 'the GRUB boot loader',
};

/** The features that each older system has, from the lists that OpenZFS ships. */
export async function olderSystems(guest: Guest): Promise<{ id: string; name: string; features: string[] }[]> {
  const systems = Object.entries(SYSTEMS).map(async ([id, name]) => {
    const list = await guest.run(['busybox', 'cat', `/usr/share/zfs/compatibility.d/${id}`]);
    return { id, name, features: lines(list).filter((line) => !line.startsWith('#')) };
  });
  return Promise.all(systems);
}

/** The bytes read from and written to a pool's devices so far. QEMU counts them, so the guest is not disturbed. */
export async function poolTraffic(devices: Devices, name: string): Promise<{ read: number; written: number }> {
  const pool = devices.pools.find((each) => each.name === name);
  if (!pool) throw new PoolbarError('missing', `${name} is not open.`);
  return devices.disks.traffic(leavesOf(pool.vdevs).flatMap(({ path }) => devices.behind(path)?.disk ?? []));
}

/** The size of the metaslabs in a device's group. It is fixed when the group is made, and only its labels tell it. */
export async function metaslabSize(
  { guest, devices }: { guest: Guest; devices: Devices },
  guid: string,
): Promise<number> {
  const leaf = devices.leaves.find((each) => each.guid === guid);
  if (!leaf) throw new PoolbarError('missing', 'No open pool has this device.');
  const shift = /^\s*metaslab_shift: ([1-9]\d*)$/m.exec(await guest.run(['zdb', '-l', leaf.path]))?.[1];
  if (!shift) throw new PoolbarError('zfs', `The label of ${leaf.path} does not give the size of its metaslabs.`);
  return 2 ** Number(shift);
}
