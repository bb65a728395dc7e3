/** Puts each item after the one that it `needs`. It also follows the one that it `prefers`, unless that one needs it. */
export function inDependencyOrder<T>(
  items: readonly T[],
  needs: (item: T) => T | undefined,
  prefers: (item: T) => T | undefined,
): T[] {
  const ordered = new Set<T>();
  const visiting = new Set<T>();
  const waitsForVisiting = (item: T | undefined): boolean =>
    item !== undefined && !ordered.has(item) && (visiting.has(item) || waitsForVisiting(needs(item)));
  const visit = (item: T | undefined): void => {
    if (item === undefined || ordered.has(item)) return;
    visiting.add(item);
    visit(needs(item));
    const preferred = prefers(item);
    if (!waitsForVisiting(preferred)) visit(preferred);
    visiting.delete(item);
    ordered.add(item);
  };
  items.forEach(visit);
  return [...ordered];
}
