import type { DatasetMount } from '../../zfs/mount-table';
import type { Zfs } from '../zfs';
import { uncoverMounts } from './covered-mounts';

export interface GuestMounts {
  mounts: DatasetMount[];
  /** Why some were unmounted again, by dataset. */
  refused: Map<string, string>;
}

/** Reads the guest's mounts, once none covers another. One on the mount root itself would hide every other pool, and is taken off. */
export async function readGuestMounts(zfs: Zfs, mountRoot: string): Promise<GuestMounts> {
  const refused = new Map<string, string>();
  let mounts = await zfs.mounts();
  for (let covering; (covering = mounts.findLast(({ path }) => path === mountRoot)); mounts = await zfs.mounts()) {
    await zfs.run(['/usr/bin/umount', '-l', mountRoot]);
    // The next import gives its pool a folder of its own.
    const advice = 'Export and import its pool to mount it.';
    refused.set(covering.dataset, `${covering.dataset} would cover ${mountRoot}. ${advice}`);
  }
  const takenOff = await uncoverMounts(zfs, mounts);
  return { mounts: takenOff.size > 0 ? await zfs.mounts() : mounts, refused: new Map([...refused, ...takenOff]) };
}
