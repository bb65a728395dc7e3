import { snapshotsOf, type VersionedDataset } from '../../../../zfs/trees';
import { isMadeFor, type Source } from '../../source';
import { matchCopies } from './match';

/**
 * The datasets below the top whose newest snapshot can stand for a new one. `target` is the copy's tree, and `tag`
 * names the target. It is pure.
 */
export function findUnchanged(source: Source, target: readonly VersionedDataset[], tag: string): Set<string> {
  const matches = matchCopies(source.tree, target);
  const copies = new Map(target.map((copy) => [copy.name, copy]));
  const isUnchanged = (dataset: VersionedDataset): boolean => {
    const copy = copies.get(matches.get(dataset.name) ?? '');
    const newest = snapshotsOf(dataset).at(-1);
    if (!copy || !newest || dataset.written > 0) return false;
    // A later bookmark would be the base of this run, and no snapshot would be left to send.
    if (dataset.versions.at(-1)?.guid !== newest.guid) return false;
    // Only a new stream carries a new key. A passphrase shows its change in its salt, but a raw or hex key has none.
    if (dataset.encryptionRoot !== null && (dataset.salt === null || dataset.salt !== copy.salt)) return false;
    // A snapshot that is sent now gets its bookmark. One that another tool sent has none, and could be pruned.
    const isOnTarget = copy.versions.some(({ guid }) => guid === newest.guid);
    return !isOnTarget || dataset.versions.some((each) => each.guid === newest.guid && isMadeFor(tag, each));
  };
  return new Set(source.chosen.slice(1).flatMap((dataset) => (isUnchanged(dataset) ? dataset.name : [])));
}
