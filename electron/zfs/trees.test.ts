import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { datasetsIn } from './datasets';
import { parsePropertyRows } from './properties';
import { joinTree, originIn } from './trees';
import { isPinned, parseDetailedVersions, parseVersions } from './versions';

const parseDatasets = (output) => datasetsIn(parsePropertyRows(output));
const captured = (name) => readFileSync(new URL(`captured/${name}.txt`, import.meta.url), 'utf8');
const tree = joinTree(parseDatasets(captured('datasets')), parseDetailedVersions(captured('versions')));
const [, copy, docs] = tree;

test('a dataset has its properties, and only its own marks', () => {
  expect(tree).toMatchObject([
    { name: 'tank', origin: null, encryptionRoot: null, backupOf: 'far/away' },
    { name: 'tank/copy', origin: 'tank/my docs@one', backupOf: null },
    { name: 'tank/my docs', quota: 50 * 2 ** 20, mountpoint: '/alt/tank/my docs', salt: null, locked: false },
  ]);
  expect(docs.snapshotsChangedAt).toBeGreaterThanOrEqual(docs.createdAt / 1000);
  expect(parsePropertyRows(captured('datasets'))).toContainEqual({
    dataset: 'tank',
    property: 'my:note',
    source: 'local',
    value: 'two\nlines',
  });
});

test('a tree has its clones, holds and bookmarks', () => {
  expect(docs.versions.toSorted((a, b) => a.label.localeCompare(b.label))).toMatchObject([
    { name: 'tank/my docs#mark', isSnapshot: false },
    { name: 'tank/my docs@one', clones: ['tank/copy'], holds: 0, periods: ['hourly', 'daily'] },
    { name: 'tank/my docs@two', clones: [], holds: 1, periods: [] },
  ]);
  expect(originIn(tree, copy)).toMatchObject({ dataset: docs, version: { label: 'one' } });
});

test('a quick listing has the same versions, and each counts as pinned until its details are read', () => {
  const quick = parseVersions(captured('versions').replace(/^((?:[^\t]*\t){2}[^\t]*)\t.*/gm, '$1'));
  expect(docs.versions).toMatchObject(quick);
  expect(quick.map(isPinned)).toEqual([true, true, true]);
  expect(docs.versions.filter(isPinned)).toHaveLength(2);
});

test('a dataset’s paths may hold anything', () => {
  const rows = captured('datasets').replace(/poolbar:end-\w+/g, 'poolbar:other');
  const path = fc.string({ unit: fc.constantFrom('a', '\t', '\n', '\ntank\treadonly\tlocal\ton\n', `\n${rows}`) });
  fc.assert(
    fc.property(path, (text) => {
      const mountpoint = `/${text}`;
      const listing = captured('datasets').replace('\t/alt/tank\n', () => `\t${mountpoint}\n`);
      expect(parseDatasets(listing)).toMatchObject([{ name: 'tank', mountpoint, readOnly: false }, {}, {}]);
    }),
  );
});
