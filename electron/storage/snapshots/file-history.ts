import { join } from 'node:path';
import { isWithin, labelOf, lines, poolOf, renamed } from '../../common/text';
import type { Version } from '../../contract/snapshots';
import { isTakenByDiff, listSnapshotNames } from '../../zfs/datasets';
import { requirePlaces, type Place } from '../mounts/places';
import type { Zfs } from '../zfs';
import { changesBetween, type BrowsingNeeds } from './browsing';

type Needs = BrowsingNeeds & { zfs: Zfs };

interface Sighted extends Version {
  /** Small files are told apart by their bytes, and the rest by size and time. */
  content: string;
  firstSnapshot: string;
  inode: string;
}

/** Newest first. `snapshots` are oldest first. */
async function versionsAt({ guest, readers }: Needs, { path, inner }: Place, snapshots: string[]): Promise<Sighted[]> {
  const output = await readers.track(guest.run(['snapshot', 'versions', inner], snapshots.join('\n')));
  return lines(output)
    .reverse()
    .map((line) => {
      const [snapshot = '', type, size, modified, hash, firstSnapshot = '', inode = ''] = line.split('\t');
      return {
        snapshot,
        size: Number(size),
        modified: new Date(Number(modified) * 1000).toISOString(),
        path: join(path, '.zfs/snapshot', labelOf(snapshot), inner),
        content: [type, size, hash === '0' ? modified : hash].join(),
        firstSnapshot,
        inode,
      };
    });
}

/** The file itself may have been renamed, or a folder above it. */
async function earlierName(needs: Needs, inner: string, earlier: string, later: string): Promise<string | null> {
  const [rename] = (await changesBetween(needs, earlier, later))
    .filter(({ kind, to }) => kind === 'renamed' && to !== undefined && isWithin(inner, to))
    .sort((a, b) => (b.to?.length ?? 0) - (a.to?.length ?? 0));
  return rename?.to === undefined ? null : renamed(inner, rename.to, rename.path);
}

/** `later` is what follows the last of the snapshots: the next one, or the dataset as it is now. */
async function withEarlierNames(
  needs: Needs,
  place: Place,
  snapshots: string[],
  later: string | null,
): Promise<Sighted[]> {
  const versions = await versionsAt(needs, place, snapshots);
  // A name can only have been taken over where its file begins.
  const beginnings = versions.flatMap(({ firstSnapshot, inode }, at) => {
    const previous = snapshots[snapshots.indexOf(firstSnapshot) - 1];
    const goesOn = versions[at + 1]?.snapshot === previous && versions[at + 1]?.inode === inode;
    return previous && !goesOn ? [[previous, firstSnapshot] as const] : [];
  });
  const newest = snapshots.at(-1);
  for (const [before, after] of [...(newest && later ? [[newest, later] as const] : []), ...beginnings]) {
    const inner = await earlierName(needs, place.inner, before, after);
    if (inner === null) continue;
    const earlier = await withEarlierNames(
      needs,
      { ...place, inner },
      snapshots.slice(0, snapshots.indexOf(before) + 1),
      null,
    );
    return [...versions, ...earlier].sort((a, b) => snapshots.indexOf(b.snapshot) - snapshots.indexOf(a.snapshot));
  }
  return versions;
}

/** A file's distinct versions, newest first, each with the last snapshot that has it. */
export async function fileHistory(needs: Needs, hostPath: string, follow = false): Promise<Version[]> {
  const found: Sighted[] = [];
  const places = requirePlaces(needs.mounts, hostPath);
  for (const place of places) {
    // To its parent, a dataset's top folder is only an empty mount point.
    if (places[0].inner === '' && place.inner !== '') break;
    const snapshots = lines(await needs.zfs.run(listSnapshotNames(place.dataset))).filter(
      (name) => !isTakenByDiff(name),
    );
    const isWritable = follow && place === places[0] && !(await isReadOnlyPool(needs, place.dataset));
    const later = isWritable ? place.dataset : null;
    found.push(
      ...(await (follow ? withEarlierNames(needs, place, snapshots, later) : versionsAt(needs, place, snapshots))),
    );
  }
  const seen = new Set<string>();
  return found.flatMap(({ content, snapshot, size, modified, path }) =>
    seen.has(content) || !seen.add(content) ? [] : { snapshot, size, modified, path },
  );
}

/** Comparing with now takes a snapshot, which such a pool refuses. */
const isReadOnlyPool = async ({ zfs }: Needs, dataset: string): Promise<boolean> =>
  (await zfs.run(['zpool', 'get', '-Ho', 'value', 'readonly', poolOf(dataset)])).trim() === 'on';
