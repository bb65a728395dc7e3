import { fileHint } from '../../common/backups/address';
import { PoolbarError } from '../../common/errors';
import { poolOf } from '../../common/zfs-names';
import type { Devices } from '../devices/devices';
import type { KnownPools } from '../pools/known-pools';
import type { Zfs } from '../zfs';

export interface PoolNeeds {
  zfs: Zfs;
  devices: Devices;
  known: KnownPools;
}

/** Throws unless the pool of a dataset is open and answers. `typed` is the name as the user gave it. */
export async function checkPoolIsOpen({ devices, known, zfs }: PoolNeeds, typed: string): Promise<void> {
  const pool = poolOf(typed);
  const open = devices.pools.find(({ name }) => name === pool);
  if (open) return zfs.checkNotSuspended(pool, 'nothing can be read or written there');
  if (known.all.some(({ name }) => name === pool)) throw new PoolbarError('missing', `The pool ${pool} is not open.`);
  throw new PoolbarError('missing', `There is no pool called ${pool}. ${fileHint(typed)}`);
}
