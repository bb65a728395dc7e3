import { snapshotsOf, type VersionedDataset } from '../../../../zfs/trees';

/**
 * Says which dataset of the target continues which of the source, by the newest snapshot that they share. Names
 * play no part, so it holds across renames, promotions and datasets that were made anew.
 * Returns each source dataset's copy, by the name that the copy has now.
 */
export function matchCopies(
  source: readonly VersionedDataset[],
  target: readonly VersionedDataset[],
): Map<string, string> {
  const owners = new Map<string, { dataset: string; txg: number }>();
  // Snapshots last, so that they win: a bookmark can stay behind in a dataset that was promoted away from.
  for (const wantsSnapshots of [false, true]) {
    for (const { name, versions } of source) {
      for (const { guid, txg, isSnapshot } of versions)
        if (isSnapshot === wantsSnapshots) owners.set(guid, { dataset: name, txg });
    }
  }

  const best = new Map<string, { copy: string; txg: number }>();
  for (const copy of target) {
    const newestShared = snapshotsOf(copy).findLast(({ guid }) => owners.has(guid));
    const owner = owners.get(newestShared?.guid ?? '');
    const rival = owner && best.get(owner.dataset);
    const isBetter = owner && (!rival || owner.txg > rival.txg || (owner.txg === rival.txg && isAside(rival.copy)));
    if (isBetter) best.set(owner.dataset, { copy: copy.name, txg: owner.txg });
  }
  return new Map([...best].map(([dataset, { copy }]) => [dataset, copy]));
}

/** What the source has lost stays beside its old place: an encrypted dataset may not leave its encryption root. */
export const ASIDE_SUFFIX = /-aside-\d{4}-\d\d-\d\d-\d{6}(\.\d+)?(?=\/|$)/;

export const isAside = (name: string): boolean => ASIDE_SUFFIX.test(name);
