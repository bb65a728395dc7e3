import { expect, test } from 'vitest';
import { layoutsFor, lowersRedundancy, survivesAnyDisk, usableBytes } from './layouts';

test('layouts need enough devices, and give the space of the smallest', () => {
  expect([1, 2, 4].map(layoutsFor)).toEqual([
    ['stripe'],
    ['stripe', 'mirror'],
    ['stripe', 'mirror', 'raidz1', 'raidz2'],
  ]);
  const sizes = [32, 32, 64].map((size) => size * 2 ** 30);
  expect(['stripe', 'mirror', 'raidz1'].map((layout) => usableBytes(layout, sizes) / 2 ** 30)).toEqual([124, 31, 62]);
});

test('only a device that the pool depends on can lower its redundancy', () => {
  const pool = [{ type: 'raidz', parity: 2, role: 'data', children: [] }];
  expect(lowersRedundancy(pool, 'special', 'mirror', 2)).toBe(true);
  expect(lowersRedundancy(pool, 'data', 'mirror', 3)).toBe(false);
  expect(lowersRedundancy(pool, 'log', 'stripe', 1)).toBe(false);
});

test('a mirror of files on one disk does not survive that disk', () => {
  const leaf = (path) => ({ path, state: 'ONLINE', children: [] });
  const survives = (type, ...paths) =>
    survivesAnyDisk([{ type, role: 'data', parity: 1, children: paths.map(leaf) }], (path) => path.split('/')[1]);
  expect([survives('mirror', '/x/a', '/x/b'), survives('mirror', '/x/a', '/y/b')]).toEqual([false, true]);
  expect([survives('raidz', '/x/a', '/x/b', '/y/c'), survives('raidz', '/x/a', '/y/b', '/z/c')]).toEqual([false, true]);
});
