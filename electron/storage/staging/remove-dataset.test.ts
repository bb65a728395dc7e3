import { expect, test } from 'vitest';
import { belongsTo } from './remove-dataset';

const NOW = 1_800_000_000_000;
const LAST_WEEK = NOW - 7 * 86_400_000;

test.each([
  ['tank/a/.poolbar-12ab34', 'tank/a/.poolbar-12ab34', NOW, true],
  ['tank/a/.poolbar-12ab34', 'tank/a/.poolbar-12ab34-2', NOW, true],
  ['tank/a/.poolbar-12ab34', 'tank/renamed/.poolbar-12ab34', NOW, true],
  ['tank/a/.poolbar-12ab34', 'tank/a/.poolbar-12ab345', NOW, false],
  ['tank/a/.poolbar-12ab34', 'tank/a', NOW, false],
  ['tank/a/.c', 'tank/a/.c', NOW, true],
  ['tank/a/.c', 'tank/a/.c', LAST_WEEK, false],
  ['tank/a/.c', 'tank/a/.c-headers', LAST_WEEK, false],
  ['tank/a/.c', 'tank/b/.c', NOW, false],
])('with %s staged, %s from %d is removed: %s', (name, dataset, createdAt, expected) => {
  expect(belongsTo({ name, createdAt: NOW }, dataset, createdAt)).toBe(expected);
});
