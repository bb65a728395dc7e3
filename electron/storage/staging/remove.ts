import type { Guest } from '../../vm/guest';
import type { Devices } from '../devices/devices';
import type { Mounts } from '../mounts/mounts';
import type { Zfs } from '../zfs';
import type { StagedItem } from './journal';
import { removeDataset, removeSnapshots } from './remove-dataset';
import { removePath } from './remove-path';

export interface RemovalNeeds {
  guest: Guest;
  zfs: Zfs;
  devices: Devices;
  mounts: Mounts;
}

/** Removes a staged item if it is there. Returns false if its place can't be looked at now. */
export function removeStaged(needs: RemovalNeeds, item: StagedItem): Promise<boolean> {
  if (item.kind === 'snapshots') return removeSnapshots(needs, item);
  return item.kind === 'dataset' ? removeDataset(needs, item) : removePath(needs, item);
}
