import { groupBy, lastSegment } from '../../electron/common/text';
import type { Dataset } from '../../electron/contract/datasets';

export interface Row {
  dataset: Dataset;
  label: string;
  depth: number;
  /** Null when it has no children. */
  expanded: boolean | null;
}

export const parentOf = (name: string): string => name.slice(0, Math.max(0, name.lastIndexOf('/')));

/** The tree as rows. A filter flattens it, and shows whole names. */
export function visibleRows(datasets: readonly Dataset[], filter: string, collapsed: readonly string[]): Row[] {
  const wanted = filter.trim().toLowerCase();
  if (wanted) {
    const matching = datasets.filter(({ name }) => name.toLowerCase().includes(wanted));
    return matching.map((dataset) => ({ dataset, label: dataset.name, depth: 0, expanded: null }));
  }
  // ZFS sorts "a b" between "a" and "a/b", so the order of its list is not the tree's.
  const children = groupBy(datasets, ({ name }) => parentOf(name));
  const below = (parent: string, depth: number): Row[] =>
    (children.get(parent) ?? []).flatMap((dataset) => {
      const expanded = children.has(dataset.name) ? !collapsed.includes(dataset.name) : null;
      return [
        { dataset, label: lastSegment(dataset.name), depth, expanded },
        ...(expanded ? below(dataset.name, depth + 1) : []),
      ];
    });
  return below('', 0);
}
