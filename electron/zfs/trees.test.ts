import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { originIn, parsePropertyRows, parseTree } from './trees';

const captured = (name) => readFileSync(new URL(`captured/${name}.txt`, import.meta.url), 'utf8');

test('a tree has its clones, holds and bookmarks, and only its own marks', () => {
  const tree = parseTree('tank', captured('tree-datasets'), captured('tree-points'));
  const [, copy, docs] = tree;
  expect(tree.map(({ name, backupOf }) => [name, backupOf])).toEqual([
    ['tank', 'far/away'],
    ['tank/copy', null],
    ['tank/my docs', null],
  ]);
  expect(docs.points.map(({ label, isSnapshot, isPinned }) => [label, isSnapshot, isPinned]).sort()).toEqual([
    ['mark', false, false],
    ['one', true, true],
    ['two', true, true],
  ]);
  expect(originIn(tree, copy)).toMatchObject({ dataset: docs, point: { label: 'one' } });
  expect(docs).toMatchObject({ encryptionRoot: null, salt: null, locked: false, resumeToken: null });
});

test('any value of a property comes through', () => {
  const value = fc.string({ unit: fc.constantFrom('a', '-', ' ', '\t', '\n', 'é') });
  fc.assert(
    fc.property(fc.array(value), (values) => {
      const output = values.map((each) => `tank/a b\tmy:note\tlocal\t${each}\n`).join('');
      expect(parsePropertyRows(output, 'tank').map((row) => row.value)).toEqual(values);
    }),
  );
});
