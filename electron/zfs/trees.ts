import { groupBy } from '../common/text';
import { datasetOf, labelOf } from '../common/zfs-names';
import type { Dataset, DetailedVersion, Version } from '../contract/datasets';

// A tree is a dataset and all that is inside it, each with its snapshots and bookmarks. Parents come first.

export interface VersionedDataset<V extends Version = Version> extends Dataset {
  /** Oldest first. */
  versions: V[];
}
export type DetailedDataset = VersionedDataset<DetailedVersion>;

/** A snapshot or bookmark, with the dataset that has it. */
export interface Located<V extends Version = Version> {
  dataset: VersionedDataset<V>;
  version: V;
}

export function joinTree<V extends Version>(
  datasets: readonly Dataset[],
  versions: readonly V[],
): VersionedDataset<V>[] {
  const byDataset = groupBy(versions, ({ name }) => datasetOf(name));
  return datasets.map((dataset) => ({ ...dataset, versions: byDataset.get(dataset.name) ?? [] }));
}

export const snapshotsOf = <V extends Version>({ versions }: { versions: readonly V[] }): V[] =>
  versions.filter(({ isSnapshot }) => isSnapshot);

export function locateSnapshot<V extends Version>(
  tree: readonly VersionedDataset<V>[],
  guid: string | null,
): Located<V> | null {
  for (const dataset of tree) {
    const version = dataset.versions.find((each) => each.isSnapshot && each.guid === guid);
    if (version) return { dataset, version };
  }
  return null;
}

/** The snapshot that a clone was made from, if it lies in the tree. */
export function originIn(tree: readonly VersionedDataset[], { origin }: Dataset): Located | null {
  const dataset = origin ? tree.find(({ name }) => name === datasetOf(origin)) : undefined;
  const version = dataset && snapshotsOf(dataset).find(({ label }) => label === labelOf(origin ?? ''));
  return dataset && version ? { dataset, version } : null;
}
