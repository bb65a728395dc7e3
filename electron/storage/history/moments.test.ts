import fc from 'fast-check';
import { expect, test } from 'vitest';
import { receiverOf } from '../restore/split-by-dataset';
import { markEntries } from './compare';
import { buildTree } from './layout';
import { membersOf, momentsOf, originOf, withUnchangedMembers } from './moments';
import { asciiPartOf } from './search';
import { heldFiles } from './space-report';
import { joinParts } from './walk';

const dataset = (name, more) => ({
  ...{ name, guid: name, mountpoint: `/mnt/${name}`, canMount: 'on', createdTxg: 1, createdAt: 0 },
  ...{ locked: false, backupOf: null, sourcePool: null, ...more },
});
const HOUR = 3_600_000;
const version = (name, txg, guid = name) => ({ name, label: name.split('@')[1], guid, txg, createdAt: txg * HOUR });

const datasets = [
  dataset('tank'),
  dataset('tank/docs'),
  dataset('tank/new', { createdTxg: 25, createdAt: 25 * HOUR }),
  dataset('tank/away', { mountpoint: '/mnt/elsewhere', locked: true, encryptionRoot: 'tank/away' }),
  dataset('vault/docs', { backupOf: 'tank/papers', sourcePool: 'tank' }),
  dataset('vault/gone', { backupOf: 'tank/gone', sourcePool: 'tank' }),
];
const mounts = ['tank', 'tank/docs', 'tank/new'].map((name) => ({ dataset: name, path: `/mnt/${name}` }));
const versions = [
  ...[version('vault/docs@old', 5), version('vault/gone@old', 5), version('vault/docs@all', 10, 'tank/docs@all')],
  ...[version('tank@all', 10), version('tank/docs@all', 10), version('tank@own', 20), version('tank/docs@own', 30)],
];
const tree = buildTree('tank', datasets, mounts, versions);
const moments = momentsOf(membersOf(tree));

test('a moment is the snapshots that were taken together, here or in a backup', () => {
  expect(moments.map(({ onlyIn, members }) => [onlyIn, ...members.map(({ name }) => name)])).toEqual([
    [null, 'tank/docs@own'],
    [null, 'tank@own'],
    [null, 'tank@all', 'tank/docs@all'],
    ['vault', 'vault/docs@old', 'vault/gone@old'],
  ]);
  expect(tree.branches.map(({ path }) => path)).toEqual(['', 'docs', 'new', 'away', 'gone']);
});

test('a child without the snapshot is a gap, unless it was made later', () => {
  const [, own, , old] = moments;
  expect(originOf(tree, own, 'docs/f')).toMatchObject({ kind: 'gap' });
  expect(originOf(tree, own, 'new/f').location).toEqual({ source: 'tank@own', path: 'new/f' });
  expect(originOf(tree, old, 'gone/f').location).toEqual({ source: 'vault/gone@old', path: 'f' });
});

test('a child that a backup skipped is no gap, and one that failed in it is', () => {
  const byGuid = new Map(membersOf(tree).map((member) => [member.guid, member]));
  const completed = (isStale) =>
    withUnchangedMembers(moments[1], { members: [{ path: '/docs', guid: 'tank/docs@all', isStale }] }, byGuid);
  expect(originOf(tree, completed(false), 'docs/f').location).toEqual({ source: 'tank/docs@all', path: 'f' });
  expect(originOf(tree, completed(true), 'docs/f')).toMatchObject({ kind: 'gap' });
});

test('nothing is restored where it would be hidden, or into a copy', () => {
  const spellings = new Map(mounts.map(({ dataset }) => [dataset, { ignoresCase: false, ignoresForm: false }]));
  const receiver = (path) => receiverOf({ datasets, mounts, spellings }, path)?.facts.name;
  expect([receiver('/mnt/tank/docs/f'), receiver('/home/f')]).toEqual(['tank/docs', undefined]);
  expect(() => receiver('/mnt/elsewhere/f')).toThrow('tank/away is locked');
  expect(() => receiver('/mnt/vault/docs/f')).toThrow('is a backup of');
});

test('a copy that looks the same has no mark', () => {
  const file = (name, inode, modified = '1') => ({
    name,
    type: 'file',
    state: { type: 'file', inode, size: 1, modified },
  });
  const here = [file('restored', '1'), file('edited', '2'), file('old', '3'), file('gone', '4')];
  const there = [file('restored', '5'), file('edited', '2', '2'), file('new', '3'), file('fresh', '4', '2')];
  expect(markEntries(here, there, true).map(({ mark }) => mark)).toEqual([
    undefined,
    'changed',
    'renamed',
    'deleted',
    'added',
  ]);
});

test('a renamed file holds space under all its names, and not at all while it exists', () => {
  const stretch = (path, inode, first, last) => ({
    path,
    inode,
    first,
    last,
    type: 'file',
    size: 9,
    stored: 9,
    modified: '1',
  });
  const stretches = [
    stretch('a', '1', 1, 2),
    stretch('b', '1', 3, 4),
    stretch('c', '2', 0, 2),
    stretch('d', '2', 3, 6),
  ];
  expect(heldFiles(stretches, 6, false)).toMatchObject([{ first: 1, last: 4, files: [{ path: 'b' }] }]);
});

test('a file that grew is freed by all its snapshots, and the versions of a log crowd out no deleted file', () => {
  const version = (path, size, first, last) => ({
    path,
    inode: path,
    first,
    last,
    type: 'file',
    size,
    stored: size,
    modified: '1',
  });
  const log = Array.from({ length: 31 }, (_, at) => version('log', 1000 + at, at, at));
  const ranges = heldFiles([...log, version('mailbox', 20, 3, 4), version('mailbox', 21, 5, 6)], 30, false);
  const namesIn = (from, to) =>
    ranges.find(({ first, last }) => first === from && last === to).files.map(({ path }) => path);
  expect(namesIn(3, 6)).toEqual(['log', 'mailbox']);
  expect(namesIn(0, 29)).toEqual(['log', 'mailbox']);
});

test('the guest is given a part of the text that every spelling has', () => {
  expect(['Erkla\u0308rungen', '写真'].map(asciiPartOf)).toEqual(['rungen', '']);
});

test('a walk in parts gives what one walk would', () => {
  // A file's version in each of ten sources, or 0 where it is absent.
  const walk = (versions, first, last) => {
    const stretches = [];
    for (let at = first; at <= last; at++) {
      if (versions[at] && at > first && versions[at] === versions[at - 1]) stretches.at(-1).last = at;
      else if (versions[at]) stretches.push({ path: 'f', first: at, last: at });
    }
    return { first, last, stretches: stretches.filter((each) => each.first > first || each.last < last) };
  };
  const runs = fc.array(fc.tuple(fc.nat(2), fc.integer({ min: 1, max: 8 })), { minLength: 10 });
  fc.assert(
    fc.property(runs, (all) => {
      const versions = all.flatMap(([version, length]) => Array(length).fill(version));
      expect(joinParts([0, 3, 6].map((first) => walk(versions, first, first + 3)))).toEqual(
        walk(versions, 0, 9).stretches,
      );
    }),
  );
});
