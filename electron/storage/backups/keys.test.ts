import { expect, test } from 'vitest';
import { isLockedOut } from './keys';
import { findUnusableCopies } from './zfs-target/planning/unusable-copies';

/** An encrypted dataset with one snapshot. A null salt stands for a raw key. */
const dataset = (name, encryptionRoot, salt, { guid = name.split('/').at(-1), ivSet = '7', origin = null } = {}) => ({
  ...{ name, encryptionRoot, salt, origin, keyFormat: salt ? 'passphrase' : 'raw' },
  versions: [{ guid, ivSet, isSnapshot: true }],
});
const rootsOf = (...datasets) => new Map(datasets.map((each) => [each.name, each]));

function unusable(source, tree, ...outside) {
  const matches = new Map(source.map(({ name }) => [name, name.replace('tank', 'vault')]));
  return Object.fromEntries(findUnusableCopies(source, { tree, roots: rootsOf(...tree, ...outside) }, matches));
}

test('a copy is locked out when its key and its root’s have different passphrases', () => {
  const roots = rootsOf(dataset('vault', 'vault', 'theirs'));
  expect(isLockedOut(dataset('vault/e', 'vault', 'ours'), roots)).toBe(true);
  expect(isLockedOut(dataset('vault/e', 'vault', null), roots)).toBe(true);
  expect(isLockedOut(dataset('vault/e', 'vault', 'theirs'), roots)).toBe(false);
  expect(isLockedOut(dataset('vault/e', 'vault/e', 'ours'), roots)).toBe(false);
});

test.each([
  ['ours', 'theirs'],
  [null, null],
])('with the keys %s and %s, a copy that inherits from outside can’t be built on', (ours, theirs) => {
  const source = [dataset('tank/e', 'tank/e', ours)];
  const above = dataset('vault', 'vault', theirs);
  expect(unusable(source, [dataset('vault/e', 'vault', theirs)], above)).toEqual({ 'vault/e': 'foreign-key' });
  expect(unusable(source, [dataset('vault/e', 'vault', ours)], above)).toEqual({ 'vault/e': 'foreign-key' });
  expect(unusable(source, [dataset('vault/e', 'vault/e', theirs)])).toEqual({});
});

test('a child may share its parent’s key where its source does, even after a new passphrase', () => {
  const copies = [dataset('vault/e', 'vault/e', 'old'), dataset('vault/e/a', 'vault/e', 'old')];
  const top = dataset('tank/e', 'tank/e', 'new');
  expect(unusable([top, dataset('tank/e/a', 'tank/e', 'new')], copies)).toEqual({});
  expect(unusable([top, dataset('tank/e/a', 'tank/e/a', 'own')], copies)).toEqual({ 'vault/e/a': 'foreign-key' });
  // Without its parent in the run, nothing would bring the parent's copy the new passphrase.
  expect(unusable([dataset('tank/e/a', 'tank/e', 'new')], copies)).toEqual({ 'vault/e/a': 'foreign-key' });
  expect(unusable([dataset('tank/e/a', 'tank/e', 'old')], copies)).toEqual({});
});

test('a copy that was sent decrypted can’t take a raw stream', () => {
  const source = [dataset('tank/e', 'tank/e', 'ours')];
  for (const copy of [
    dataset('vault/e', null, null, { ivSet: null }),
    dataset('vault/e', 'vault', 'x', { ivSet: '8' }),
  ])
    expect(unusable(source, [copy])).toEqual({ 'vault/e': 'not-raw' });
});
