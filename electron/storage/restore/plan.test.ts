import fc from 'fast-check';
import { expect, test } from 'vitest';
import { liesIn, parentOf, renamed } from '../../common/text';
import { destroysAnything, effectsOf, planRestore, reversed } from './plan';

const { node } = fc.letrec((tie) => ({
  node: fc.oneof({ maxDepth: 3 }, fc.nat(1), fc.dictionary(fc.constantFrom('a', 'b', 'c'), tie('node'))),
}));

/** Each path's content: a number for a file, or null for a folder. */
const flatten = (each, path = '') =>
  typeof each === 'number'
    ? [[path, each]]
    : [
        [path, null],
        ...Object.entries(each).flatMap(([name, child]) => flatten(child, path ? `${path}/${name}` : name)),
      ];
const files = fc.dictionary(fc.constantFrom('a', 'b', 'c'), node).map((top) => new Map(flatten(top)));

const statesOf = (tree) =>
  [...tree].map(([path, size]) => ({ path, size, type: size === null ? 'folder' : 'file', inode: '1', touched: '1' }));

/** Does what put-in-place does. */
function apply(steps, from, to) {
  const result = new Map(to);
  for (const { verb, from: source, to: path } of steps.filter((step) => step.verb !== 'attributes')) {
    const inside = [...result.keys()].filter((each) => liesIn(each, path));
    expect(result.get(parentOf(path))).toBeNull();
    if (verb === 'add') expect(inside).toEqual([]);
    if (verb === 'folder') result.set(path, null);
    else if (verb !== 'prune' || inside.length === 1) for (const each of inside) result.delete(each);
    if (verb !== 'add' && verb !== 'replace') continue;
    for (const [each, content] of from) if (liesIn(each, source)) result.set(renamed(each, source, path), content);
  }
  return result;
}

test('a restore does what its mode says, keeps out of other datasets, tells the truth, and can be taken back', () => {
  const mode = fc.constantFrom('exact', 'merge', 'missing-only');
  fc.assert(
    fc.property(files, files, mode, fc.nat(), (then, now, mode, pick) => {
      const folders = [...now.keys()].filter((path) => path && now.get(path) === null);
      const borders = folders.slice(pick % (folders.length + 1)).slice(0, 1);
      const comparison = { then: statesOf(then), now: statesOf(now), items: [['', '']], borders, mode, spell: String };
      const { steps, conflicts } = planRestore(comparison);
      const after = apply(steps, then, now);
      const isForeign = (path) => borders.some((border) => liesIn(path, border) || liesIn(border, path));
      const effects = effectsOf(comparison, steps);
      const isTold = (path) =>
        Object.values(effects).some((paths) => paths.some((each) => liesIn(path, each) || liesIn(each, path)));

      for (const path of new Set([...then.keys(), ...now.keys()])) {
        const staysAsItIs =
          mode === 'missing-only' ? now.has(path) : mode === 'merge' && now.has(path) && !then.has(path);
        if (isForeign(path) || staysAsItIs) expect(after.get(path)).toBe(now.get(path));
        else if (
          mode === 'exact' &&
          !borders.some(
            (border) =>
              typeof then.get(border.charAt(0)) === 'number' || typeof then.get(border.slice(0, 3)) === 'number',
          )
        )
          expect(after.get(path)).toBe(then.get(path));
        const isLeftOut = then.has(path) && after.get(path) !== then.get(path) && !isForeign(path);
        if (mode === 'merge' && isLeftOut) expect(conflicts.some(({ to }) => liesIn(path, to))).toBe(true);
        if (after.get(path) !== now.get(path)) expect(isTold(path)).toBe(true);
      }
      if (mode === 'missing-only') expect(destroysAnything(steps)).toBe(false);
      expect(apply(reversed(steps), now, after)).toEqual(now);
    }),
    { numRuns: 200 },
  );
});

test('where case is ignored, another spelling is the same file', () => {
  const comparison = { then: statesOf([['f', 1]]), now: statesOf([['F', 2]]), items: [['f', 'f']], borders: [] };
  const verbs = (mode) =>
    planRestore({ ...comparison, mode, spell: (path) => path.toUpperCase() }).steps.map(({ verb }) => verb);
  expect([verbs('missing-only'), verbs('merge')]).toEqual([[], ['replace']]);
});
