import { expect, test } from 'vitest';
import { planParts, receiveCommand, waitingDatasets } from './stream-plan';

function dataset(path, txgs, more = {}) {
  const versions = txgs.map((txg) => ({ label: `s${txg}`, guid: `${path}:${txg}`, txg, isSnapshot: true }));
  return { name: `copy${path}`, type: 'filesystem', origin: null, encryptionRoot: null, versions, ...more };
}

/** `moment` has each member's transaction, by its path. */
function partsOf(tree, moment) {
  const members = Object.entries(moment).map(([path, txg]) => {
    const holder = tree.find(({ name }) => name === `copy${path}`);
    const version = holder.versions.find((each) => each.txg === txg);
    return { path, dataset: holder, version, recorded: holder.recorded };
  });
  return [...planParts(tree, members).values()].flat();
}

const commands = (...given) =>
  partsOf(...given).map((part) => `${part.args.join(' ')} | ${receiveCommand('back', part).slice(2).join(' ')}`);

test('a dataset comes with its history up to the moment, and nothing later', () => {
  const tree = [dataset('', [1, 2, 3, 4]), dataset('/disk', [1], { type: 'volume' })];
  expect(commands(tree, { '': 3, '/disk': 1 })).toEqual([
    '-Lc copy@s1 | -u back',
    '-Lc -I copy@s1 copy@s3 | -u back',
    '-Lc copy/disk@s1 | back/disk',
  ]);
});

test('a clone follows its origin, and is sent in full if the recovery lacks that', () => {
  const tree = [dataset('', [1]), dataset('/clone', [3], { origin: 'copy/z@s2' }), dataset('/z', [2])];
  expect(commands(tree, { '': 1, '/clone': 3, '/z': 2 }).slice(1)).toEqual([
    '-Lc copy/z@s2 | -u back/z',
    '-Lc -i copy/z@s2 copy/clone@s3 | -u -o origin=back/z@s2 back/clone',
  ]);
  expect(commands(tree, { '': 1, '/clone': 3 }).slice(1)).toEqual(['-Lc copy/clone@s3 | -u back/clone']);
});

test('the origin of its own parent waits beside the top', () => {
  const tree = [dataset('', [2], { origin: 'copy/heir@s1' }), dataset('/heir', [1])];
  const moment = { '': 2, '/heir': 1 };
  expect(commands(tree, moment)).toEqual([
    '-Lc copy/heir@s1 | -u back-waiting-0',
    '-Lc -i copy/heir@s1 copy@s2 | -u -o origin=back-waiting-0@s1 back',
  ]);
  expect(waitingDatasets('back', partsOf(tree, moment))).toEqual([['back-waiting-0', 'back/heir']]);
});

test('encrypted data stays raw, and what was plain comes back plain', () => {
  const byTarget = { encryptionRoot: 'vault', recorded: { encrypted: false } };
  const tree = [
    dataset('', [1], { encryptionRoot: 'copy' }),
    dataset('/plain', [1]),
    dataset('/open', [1], { ...byTarget, locked: false }),
    dataset('/locked', [1], { ...byTarget, locked: true }),
  ];
  expect(commands(tree, { '': 1, '/plain': 1, '/open': 1, '/locked': 1 })).toEqual([
    '-w copy@s1 | -u back',
    '-Lc copy/plain@s1 | -u -o encryption=off back/plain',
    '-Lc copy/open@s1 | -u -o encryption=off back/open',
    '-w copy/locked@s1 | -u back/locked',
  ]);
});
