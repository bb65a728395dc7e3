import { join } from 'node:path';
import { labelOf, lines } from '../../common/text';
import type { Version } from '../../contract/snapshots';
import { isTakenByDiff, listSnapshotNames } from '../../zfs/datasets';
import { requirePlaces } from '../mounts/places';
import type { Zfs } from '../zfs';
import type { BrowsingNeeds } from './browsing';

/** A file's distinct versions, newest first, each with the last snapshot that has it. */
export async function fileHistory(
  { zfs, guest, readers, mounts }: BrowsingNeeds & { zfs: Zfs },
  hostPath: string,
): Promise<Version[]> {
  const found: (Version & { content: string })[] = [];
  const places = requirePlaces(mounts, hostPath);
  for (const { dataset, path, inner } of places) {
    // To its parent, a dataset's top folder is only an empty mount point.
    if (places[0].inner === '' && inner !== '') break;
    const names = await zfs.run(listSnapshotNames(dataset));
    const lasting = lines(names).filter((name) => !isTakenByDiff(name));
    const versions = await readers.track(guest.run(['snapshot', 'versions', inner], lasting.join('\n')));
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
