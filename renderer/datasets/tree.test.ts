import { expect, test } from 'vitest';
import { visibleRows } from './tree';

const datasets = ['t', 't/a', 't/a b', 't/a/x'].map((name) => ({ name }));
const shown = (...args) => visibleRows(datasets, ...args).map(({ label, depth }) => ' '.repeat(depth) + label);

test('children follow their parent, collapse with it, and are found by a filter', () => {
  expect(shown('', [])).toEqual(['t', ' a', '  x', ' a b']);
  expect(shown('', ['t/a'])).toEqual(['t', ' a', ' a b']);
  expect(shown(' X ', ['t/a'])).toEqual(['t/a/x']);
});
