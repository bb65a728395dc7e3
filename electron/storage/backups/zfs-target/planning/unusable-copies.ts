import { snapshotsOf, type VersionedDataset } from '../../../../zfs/trees';
import { hasForeignKey, type RootKeys } from '../../keys';

/** Why a run can't build on a copy, although it shares a snapshot with its source. */
export type Unusable = 'not-raw' | 'foreign-key' | 'damaged';

/** A raw stream only continues a snapshot that was received raw, which then has its source's IV set. */
function wasReceivedRaw(source: VersionedDataset, copy: VersionedDataset): boolean {
  const shared = snapshotsOf(copy).findLast(({ guid }) => source.versions.some((version) => version.guid === guid));
  const ivSet = source.versions.find((version) => version.guid === shared?.guid && version.ivSet)?.ivSet;
  return copy.encryptionRoot !== null && (!ivSet || ivSet === shared?.ivSet);
}

/** Says why some copies can't be continued, by their names. `matches` is from matchCopies. */
export function findUnusableCopies(
  chosen: readonly VersionedDataset[],
  target: { tree: readonly VersionedDataset[]; roots: RootKeys },
  matches: Map<string, string>,
  damaged: readonly string[] = [],
): Map<string, Unusable> {
  const unusable = new Map<string, Unusable>();
  const copies = new Map(target.tree.map((copy) => [copy.name, copy]));
  const sources = new Map(chosen.map((source) => [matches.get(source.name), source]));
  for (const source of chosen) {
    const copy = copies.get(matches.get(source.name) ?? '');
    if (!copy) continue;
    if (damaged.includes(copy.name)) unusable.set(copy.name, 'damaged');
    else if (source.encryptionRoot === null) continue;
    else if (!wasReceivedRaw(source, copy)) unusable.set(copy.name, 'not-raw');
    else if (hasForeignKey(source, copy, target.roots, sources.get(copy.encryptionRoot ?? '')))
      unusable.set(copy.name, 'foreign-key');
  }
  return unusable;
}
