/**
 * Puts parents before their children, and origins before their clones. A dataset that is a clone of its own
 * descendant can't have both, and comes first.
 */
export function inDependencyOrder<T>(
  items: readonly T[],
  parentOfItem: (item: T) => T | undefined,
  originOfItem: (item: T) => T | undefined,
): T[] {
  const ordered = new Set<T>();
  const visiting = new Set<T>();
  const waitsForVisiting = (item: T | undefined): boolean =>
    item !== undefined && !ordered.has(item) && (visiting.has(item) || waitsForVisiting(parentOfItem(item)));
  const visit = (item: T | undefined): void => {
    if (item === undefined || ordered.has(item)) return;
    visiting.add(item);
    visit(parentOfItem(item));
    const origin = originOfItem(item);
    if (!waitsForVisiting(origin)) visit(origin);
    visiting.delete(item);
    ordered.add(item);
  };
  items.forEach(visit);
  return [...ordered];
}
