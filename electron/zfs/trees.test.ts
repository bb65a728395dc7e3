import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parsePropertyRows } from './properties';
import { originIn, parseTree } from './trees';

const captured = (name) => readFileSync(new URL(`captured/${name}.txt`, import.meta.url), 'utf8');

test('a tree has its clones, holds and bookmarks, and only its own marks', () => {
  const tree = parseTree(captured('tree-datasets'), captured('tree-versions'));
  const [, copy, docs] = tree;
  expect(tree.map(({ name, backupOf }) => [name, backupOf])).toEqual([
    ['tank', 'far/away'],
    ['tank/copy', null],
    ['tank/my docs', null],
  ]);
  expect(docs.versions.map(({ label, isSnapshot, isPinned }) => [label, isSnapshot, isPinned]).sort()).toEqual([
    ['mark', false, false],
    ['one', true, true],
    ['two', true, true],
  ]);
  expect(originIn(tree, copy)).toMatchObject({ dataset: docs, version: { label: 'one' } });
  expect(docs).toMatchObject({ encryptionRoot: null, salt: null, locked: false, resumeToken: null });
  expect(parsePropertyRows(captured('tree-datasets'))).toContainEqual({
    dataset: 'tank',
    property: 'my:note',
    source: 'local',
    value: 'two\nlines',
  });
});
