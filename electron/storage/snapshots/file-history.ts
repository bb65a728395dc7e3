import { basename, dirname, join } from 'node:path';
import { PoolbarError } from '../../common/errors';
import type { Version } from '../../contract/snapshots';
import { isWithin, labelOf, lines } from '../../common/text';
import { physicalPath } from '../../host/mount-plan';
import type { DatasetMount } from '../../zfs/mount-table';
import type { Storage } from '../storage';
import { isTakenByDiff, listSnapshotNames } from '../../zfs/datasets';

export interface Place extends DatasetMount {
  /** The rest of the path, below the dataset's top folder. */
  inner: string;
}

/** What the guest calls a host path. The last part may be a symlink, or not exist. */
const guestPathOf = ({ mounts }: Storage, hostPath: string): string =>
  mounts.guestPathOf(join(physicalPath(dirname(hostPath)), basename(hostPath)));

/** The datasets that hold a path, innermost first. An outer one held it before the inner was made. */
export function placesOf(storage: Storage, hostPath: string): Place[] {
  const path = guestPathOf(storage, hostPath).replace(/\/\.zfs\/snapshot\/[^/]+/, '');
  return storage.mounts.inGuest
    .filter((mount) => isWithin(path, mount.path))
    .sort((a, b) => b.path.length - a.path.length)
    .map((mount) => ({ ...mount, inner: path.slice(mount.path.length + 1) }));
}

export function requirePlaces(storage: Storage, hostPath: string): [Place, ...Place[]] {
  const [innermost, ...outer] = placesOf(storage, hostPath);
  if (!innermost) throw new PoolbarError('missing', `${hostPath} is not in a mounted pool.`);
  return [innermost, ...outer];
}

/** A file's distinct versions, newest first, each with the last snapshot that has it. */
export async function fileHistory(storage: Storage, hostPath: string): Promise<Version[]> {
  const { zfs, guest, readers } = storage;
  const found: (Version & { content: string })[] = [];
  const places = requirePlaces(storage, hostPath);
  for (const { dataset, path, inner } of places) {
    // To its parent, a dataset's top folder is only an empty mount point.
    if (places[0].inner === '' && inner !== '') break;
    const names = await zfs.run(listSnapshotNames(dataset));
    const lasting = lines(names).filter((name) => !isTakenByDiff(name));
    const versions = await readers.track(guest.must(['snapshot', 'versions', inner], lasting.join('\n')));
    for (const line of lines(versions).reverse()) {
      const [snapshot = '', type, size, modified, hash] = line.split('\t');
      found.push({
        snapshot,
        size: Number(size),
        modified: new Date(Number(modified) * 1000).toISOString(),
        path: join(path, '.zfs/snapshot', labelOf(snapshot), inner),
        // Small files are told apart by their bytes, and the rest by size and time.
        content: [type, size, hash === '0' ? modified : hash].join(),
      });
    }
  }
  const seen = new Set<string>();
  return found.flatMap(({ content, ...version }) => (seen.has(content) || !seen.add(content) ? [] : version));
}
