import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseDiff, parseEntries, parseNames } from './diff';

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
