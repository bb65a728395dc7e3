import { basename, dirname, join } from 'node:path';
import { isWithin } from '../../common/text';
import { followLinksInto } from '../../host/files/follow-links';
import { physicalPath } from '../../host/files/paths';
import type { DatasetMount } from '../../zfs/mount-table';
import type { Mounts } from './mounts';

export interface Place extends DatasetMount {
  /** The rest of the path, below the dataset's top folder. */
  inner: string;
}

/** What the guest calls a host path. The last part may not exist. If it is a symlink in a pool, that link is meant. */
export async function guestPathOfHost({ host }: Mounts, hostPath: string): Promise<string> {
  const mountFolders = host.active.map(({ path }) => path);
  const path = await followLinksInto(mountFolders, hostPath);
  return host.guestPathOf(join(await physicalPath(dirname(path)), basename(path)));
}

/** The datasets that hold a path, innermost first. An outer one held it before the inner was made. */
export async function placesOf(mounts: Mounts, hostPath: string): Promise<Place[]> {
  const path = (await guestPathOfHost(mounts, hostPath)).replace(/\/\.zfs\/snapshot\/[^/]+/, '');
  return mounts.inGuest
    .filter((mount) => !mount.isVolume && isWithin(path, mount.path))
    .sort((a, b) => b.path.length - a.path.length)
    .map((mount) => ({ ...mount, inner: path.slice(mount.path.length + 1) }));
}
