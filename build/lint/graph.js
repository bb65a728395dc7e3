/**
 * Finds the shortest chain of dependencies from one module to another, with both ends. Returns null if there is none.
 * @param {string} start @param {string} goal @param {(module: string) => string[]} dependenciesOf
 */
export function shortestChain(start, goal, dependenciesOf) {
  const chains = new Map([[start, [start]]]);
  // A Map's loop also visits the entries that are added during it.
  for (const [module, chain] of chains) {
    if (module === goal) return chain;
    for (const next of dependenciesOf(module)) if (!chains.has(next)) chains.set(next, [...chain, next]);
  }
  return null;
}
