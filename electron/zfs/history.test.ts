import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseDiff, parseEntries, parseNames } from './diff';
import { planReplication } from './replication';

test('a diff is decoded, and says what happened to each file', () => {
  const changes = parseDiff(readFileSync(new URL('captured/diff.txt', import.meta.url), 'utf8'), '/alt/tank/my docs');
  expect(changes.map(({ kind, path, to }) => [kind, path, to ?? ''].join(' ').trim()).sort()).toEqual([
    'added folder/new\\ one',
    'changed kept',
    'deleted gone',
    'deleted open',
    'renamed old é 😀',
  ]);
});

test('any name comes through a listing', () => {
  fc.assert(
    fc.property(
      fc.array(fc.string({ unit: 'binary', minLength: 1 }).filter((name) => !name.includes('\0'))),
      (names) => {
        expect(parseEntries(names.map((name) => `f 1 2.5 ${name}\0`).join('')).map(({ name }) => name)).toEqual(names);
        expect(parseNames(names.map((name) => `d ${name}\0`).join(''))).toEqual(
          names.map((name) => ({ name, type: 'folder' })),
        );
      },
    ),
  );
});

const point = (name, txg, guid = `${txg}`) => ({ name, txg, guid });

test('replication goes by GUID, and falls back on a bookmark', () => {
  const source = [point('a#one', 1), point('a@two', 2), point('a@three', 3)];
  expect(planReplication(source, [point('b@renamed', 1)])).toEqual({
    base: source[0],
    missing: source.slice(1),
    diverged: [],
  });
  const impostor = point('b@two', 9);
  expect(planReplication(source, [impostor])).toMatchObject({ base: null, diverged: [impostor] });
});

test('whatever each side has lost, only snapshots after the newest common one are sent', () => {
  const all = [1, 2, 3, 4, 5, 6, 7, 8];
  fc.assert(
    fc.property(fc.subarray(all), fc.subarray(all), (here, there) => {
      const common = Math.max(0, ...here.filter((txg) => there.includes(txg)));
      const { missing, diverged } = planReplication(
        ...[here, there].map((side) => side.map((txg) => point(`x@${txg}`, txg))),
      );
      expect([missing, diverged].map((side) => side.map(({ txg }) => txg))).toEqual(
        [here, there].map((side) => side.filter((txg) => txg > common)),
      );
    }),
  );
});
