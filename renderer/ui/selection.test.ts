import { expect, test } from 'vitest';
import { keyAfter, only, select } from './selection';

const ALL = ['a', 'b', 'c', 'd'];

test('Shift extends from the anchor, and Command adds or takes away', () => {
  const range = select(only('c'), ALL, 'a', { extend: true });
  expect(range.keys).toEqual(['a', 'b', 'c']);
  expect(select(range, ALL, 'd', { extend: true }).keys).toEqual(['c', 'd']);
  expect(select(range, ALL, 'b', { toggle: true }).keys).toEqual(['a', 'c']);
});

test('keys move within the list', () => {
  expect([keyAfter(ALL, null, 'ArrowDown'), keyAfter(ALL, 'a', 'ArrowUp'), keyAfter(ALL, 'b', 'End')]).toEqual([
    'a',
    'a',
    'd',
  ]);
});

test('among tiles, the arrows move by one sideways and by a row down', () => {
  const after = (cursor, key) => keyAfter([...'abcdefg'], cursor, key, 3);
  expect([after(null, 'ArrowDown'), after('b', 'ArrowDown'), after('e', 'ArrowUp')]).toEqual(['a', 'e', 'b']);
  expect([after('c', 'ArrowRight'), after('a', 'ArrowLeft'), after('f', 'ArrowDown')]).toEqual(['d', 'a', 'g']);
});
