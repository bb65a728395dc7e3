import { expect, test } from 'vitest';
import { markRows, sortedRows } from './marks';

const changes = [
  { kind: 'deleted', path: 'gone' },
  { kind: 'added', path: 'new' },
  { kind: 'renamed', path: 'old', to: 'moved' },
  { kind: 'changed', path: 'dir/deep/f' },
];
const marked = (names, earlier) =>
  markRows(
    sortedRows(
      names.map((name) => ({ name, type: name === 'dir' ? 'folder' : 'file' })),
      '',
    ),
    changes,
    earlier,
    '',
  ).map(({ label, mark = 'same', absent }) => `${label} ${mark}${absent ? ' elsewhere' : ''}`);

test('marks say what happened in time, whichever side is shown', () => {
  expect(marked(['old', 'gone', 'a', 'dir'], true)).toEqual([
    'dir changed',
    'a same',
    'gone deleted',
    'old renamed',
    'new added elsewhere',
  ]);
  expect(marked(['moved', 'new', 'dir'], false)).toEqual([
    'dir changed',
    'moved renamed',
    'new added',
    'gone deleted elsewhere',
  ]);
});
