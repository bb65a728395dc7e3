import { expect, test } from 'vitest';
import { findCovering, isOutOfOrder } from './mount-table';

const line = (id: number, parent: number, path: string, dataset: string): string =>
  `${id} ${parent} 0:${id} / ${path} rw,relatime - zfs ${dataset} rw,xattr\n`;
const pool = line(2, 1, '/m/t', 't');

test('a parent that is mounted after its children covers them', () => {
  const children = line(3, 2, '/m/t/e/a\\040b', 't/e/a\\040b') + line(4, 3, '/m/t/e/a\\040b/c', 't/e/a\\040b/c');
  expect(findCovering(pool + children + line(5, 2, '/m/t/e', 't/e') + line(6, 2, '/m/t/ex', 't/ex'))).toEqual({
    cover: { dataset: 't/e', path: '/m/t/e' },
    covered: [{ dataset: 't/e/a b', path: '/m/t/e/a b' }],
  });
});

test('a child that was moved into its parent is not covered, and neither is one of two on a folder', () => {
  expect(findCovering(pool + line(3, 4, '/m/t/e/a', 't/e/a') + line(4, 2, '/m/t/e', 't/e'))).toBeUndefined();
  expect(findCovering(pool + line(3, 2, '/m/t', 't/twin'))).toBeUndefined();
});

test('mounts are out of order only if one came before a mount above it', () => {
  const mounts = (...paths: string[]): Parameters<typeof isOutOfOrder>[0] =>
    paths.map((path) => ({ dataset: path, path }));
  expect(isOutOfOrder(mounts('/m/t', '/m/t/ab', '/m/t/a', '/m/t/a/b'))).toBe(false);
  expect(isOutOfOrder(mounts('/m/t/a/b', '/m/t'))).toBe(true);
});
