import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseDiff, parseEntries, parseNames } from './files/diff';
import { parseStates, parseStretch } from './files/file-states';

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

test('the states of files and the stretches of a walk are read as the guest prints them', () => {
  const captured = (name) => readFileSync(new URL(`captured/${name}`, import.meta.url), 'utf8');
  expect(parseStates(captured('states.txt')).sort((a, b) => a.path.length - b.path.length)).toMatchObject([
    { path: '', type: 'folder' },
    { path: 'link', type: 'link', target: 'a b' },
    { path: 'two\nlines 😀', type: 'file', size: 4, modified: expect.stringMatching(/^\d+\.\d{9}/) },
  ]);
  expect(captured('stretches.txt').slice(0, -1).split('\0').map(parseStretch)).toMatchObject([
    { first: 0, last: 0, path: 'two\nlines 😀', size: 2 },
    { first: 1, last: 1, path: 'two\nlines 😀', size: 4 },
  ]);
});

test('any name and link target come through a listing of states', () => {
  const text = fc.string({ unit: 'binary' }).filter((each) => !each.includes('\0'));
  fc.assert(
    fc.property(fc.array(fc.record({ path: text, target: text })), (all) => {
      expect(
        parseStates(all.map(({ path, target }) => `l 1 2 3.0 4.0 777:0:0 ./${path}\0${target}\0`).join('')),
      ).toMatchObject(all);
    }),
  );
});
