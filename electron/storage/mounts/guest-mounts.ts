import type { DatasetMount } from '../../zfs/mount-table';
import type { Zfs } from '../zfs';

export interface GuestMounts {
  mounts: DatasetMount[];
  /** Why some were unmounted again, by dataset. */
  refused: Map<string, string>;
}

/** Reads the guest's mounts. One on the mount root itself would hide every other pool, and is taken off. */
export async function readGuestMounts(zfs: Zfs, mountRoot: string): Promise<GuestMounts> {
  const refused = new Map<string, string>();
  for (;;) {
    const mounts = await zfs.mounts();
    const covering = mounts.findLast(({ path }) => path === mountRoot);
    if (!covering) return { mounts, refused };
    await zfs.run(['/usr/bin/umount', '-l', mountRoot]);
    // The next import gives its pool a folder of its own.
    const advice = 'Export and import its pool to mount it.';
    refused.set(covering.dataset, `${covering.dataset} would cover ${mountRoot}. ${advice}`);
  }
}
