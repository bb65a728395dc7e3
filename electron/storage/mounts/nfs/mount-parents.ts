import { dirname } from 'node:path';
import { withinOrNull } from '../../../common/async';
import { isWithin } from '../../../common/text';
import { log, passOver } from '../../../platform/log';
import type { Guest } from '../../../vm/guest';
import type { DatasetMount } from '../../../zfs/mount-table';

const PATIENCE_MS = 10_000;
/** Setting a folder's access time to what it is moves only its ctime. `chmod` could drop its ACL. */
const TOUCH = 'for folder; do [ ! -d "$folder" ] || touch -acr "$folder" "$folder" || failed=1; done; [ -z "$failed" ]';

/** The folders inside datasets in which a mount came, went or was replaced. */
export function parentsOfChangedMounts(before: readonly DatasetMount[], now: readonly DatasetMount[]): string[] {
  const lackedBy = (mounts: readonly DatasetMount[], others: readonly DatasetMount[]): DatasetMount[] => {
    const known = new Map(others.map(({ path, dataset }) => [path, dataset]));
    return mounts.filter(({ path, dataset }) => known.get(path) !== dataset);
  };
  const added = lackedBy(now, before);
  // The client knows nothing yet of the names inside a dataset that has only just been mounted.
  const lasting = now.filter((mount) => !added.includes(mount));
  const parents = [...added, ...lackedBy(before, now)].map(({ path }) => dirname(path));
  const isIn = (mounts: DatasetMount[], folder: string): boolean => mounts.some(({ path }) => isWithin(folder, path));
  return [...new Set(parents)].filter((folder) => isIn(lasting, folder) && !isIn(added, folder));
}

/**
 * Tells a Mac's NFS client where the guest's mounts have changed. It trusts a name until its folder changes, and a
 * mount changes no folder. So it would go on showing an empty folder where a dataset was just unlocked.
 */
export class MountParents {
  private told: readonly DatasetMount[] | null = null;

  constructor(private readonly guest: Guest) {}

  async reconcile(now: readonly DatasetMount[]): Promise<void> {
    const folders = parentsOfChangedMounts(this.told ?? now, now);
    this.told = now;
    if (folders.length === 0) return;
    const touched = this.guest
      .run(['sh', '-c', TOUCH, 'sh', ...folders])
      .catch(passOver('Showing changed mounts over NFS'));
    if ((await withinOrNull(PATIENCE_MS, touched)) === null) log(`Still marking ${folders.length} folders as changed.`);
  }
}
