import { expect, test } from 'vitest';
import { ListingCache } from './listing-cache';
import { inCommands } from './listings';

const versions = [{ name: 'tank/a@one', isSnapshot: true }];
const dataset = { name: 'tank/a', guid: '1', origin: null, snapshotsChangedAt: 100, versions };

function cacheAt(second, remembered = dataset) {
  const cache = new ListingCache();
  cache.remember(remembered, second);
  return cache;
}

test('a listing holds until the dataset’s snapshots change, or its pool goes', () => {
  const cache = cacheAt(200);
  expect(cache.recall(dataset)).toEqual(versions);
  for (const change of [{ snapshotsChangedAt: 300 }, { guid: '2' }, { origin: 'tank/b@one' }, { name: 'tank/b' }])
    expect(cache.recall({ ...dataset, ...change })).toBeUndefined();
  cache.forget('tank');
  expect(cache.recall(dataset)).toBeUndefined();
});

test('a listing is not kept if a later change could have the same stamp', () => {
  const unstamped = { ...dataset, snapshotsChangedAt: null };
  expect(cacheAt(100).recall(dataset)).toBeUndefined();
  expect(cacheAt(200, unstamped).recall(unstamped)).toBeUndefined();
});

test('any number of names is cut into commands that fit, with none lost', () => {
  const names = Array.from({ length: 3000 }, (_, at) => `tank/${'n'.repeat(at % 240)}${at}`);
  const groups = inCommands(names);
  expect(groups.flat()).toEqual(names);
  for (const group of groups) expect(group.join("' '").length).toBeLessThan(65_536);
  expect(inCommands([])).toEqual([]);
});
