import { expect, test } from 'vitest';
import { listMoments, momentOfBackup, momentOfLabel } from './recovery-points';

const ASIDE = '-aside-2026-01-01-000000';
const dataset = (name, ...times) => ({
  name,
  backupOf: name.replace('copy', 'top').replace(ASIDE, ''),
  versions: times.map((at) => ({ label: `s${at}`, guid: `${name}:${at}`, createdAt: at, isSnapshot: true })),
});
const tree = [
  dataset('copy', 1, 2, 3),
  dataset('copy/idle', 1),
  dataset('copy/idle/busy', 1, 2, 3),
  dataset(`copy/gone${ASIDE}`, 1, 2),
  dataset('copy/new', 3),
];
const [, second, third] = tree[0].versions;
const held = ({ members }) => members.map(({ path, version }) => `${path}@${version.label}`).sort();

const manifest = (changes = {}) => ({
  source: 'top',
  members: Object.entries({
    '': 'copy:2',
    '/idle': 'copy/idle:1',
    '/idle/busy': 'copy/idle/busy:2',
    '/gone': `copy/gone${ASIDE}:2`,
  }).map(([path, guid]) => ({ path, guid, isStale: false, ...changes[path] })),
});

test('a backup holds what its manifest names, wherever that lies now, and an unchanged dataset is no gap', () => {
  const moment = momentOfBackup({ tree, root: 'copy' }, second, manifest());
  expect([held(moment), moment.gaps]).toEqual([['/gone@s2', '/idle/busy@s2', '/idle@s1', '@s2'], []]);
});

test('a dataset that failed, or whose snapshot has gone, is a gap', () => {
  const changes = { '/idle': { isStale: true }, '/gone': { guid: 'destroyed' }, '/idle/busy': { guid: null } };
  expect(momentOfBackup({ tree, root: 'copy' }, second, manifest(changes)).gaps).toEqual([
    { text: 'The backup failed for top/idle, so it is as of @s1.', isMissing: false },
    { text: 'top/idle/busy is missing from the backup.', isMissing: true },
    { text: 'top/gone is missing from the backup.', isMissing: true },
  ]);
});

test('a part of a backup comes back by itself, unless the backup lacks it', () => {
  expect(held(momentOfBackup({ tree, root: 'copy/idle' }, second, manifest()))).toEqual(['/busy@s2', '@s1']);
  expect(momentOfBackup({ tree, root: 'copy/new' }, second, manifest())).toBeNull();
});

test('without a manifest, a moment has each dataset as it was then, and none that did not exist', () => {
  const moment = momentOfLabel(tree, 'copy', second, null);
  expect(held(moment)).toEqual(['/gone@s2', '/idle/busy@s2', '/idle@s1', '@s2']);
  expect(moment.gaps).toEqual([{ text: 'copy/idle has no snapshot @s2, so it is as of @s1.', isMissing: false }]);
  expect(held(momentOfLabel(tree, 'copy', third, null))).toEqual(['/idle/busy@s3', '/idle@s1', '/new@s3', '@s3']);
});

test('the last whole backup is offered first, before a later one that was cut off', () => {
  expect(listMoments({ tree, root: 'copy' }, second).map(({ label }) => label)).toEqual(['s2', 's3', 's1']);
});
