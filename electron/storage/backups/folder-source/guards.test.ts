import { expect, test } from 'vitest';
import { doubtsAbout } from './guards';

const copy = { name: 'vault/docs', folder: '/docs', disk: 'one' };
const usual = { folder: '/docs', disk: 'one', files: 100, earlierFiles: 100, lostFiles: 0 };

test.each([
  [{}, []],
  [{ files: 11, lostFiles: 89 }, []],
  [{ files: 10, lostFiles: 90 }, ['emptied']],
  [{ files: 500, lostFiles: 100 }, ['emptied']],
  [{ files: 1, earlierFiles: 3, lostFiles: 3 }, []],
  [{ files: 0, earlierFiles: 1, lostFiles: 1 }, ['emptied']],
  [{ files: 0, earlierFiles: 0 }, []],
  [{ disk: 'two' }, ['other-disk']],
  [{ folder: '/moved', disk: 'two' }, ['other-folder']],
])('a folder with %o raises the doubts %o', (changes, kinds) => {
  expect(doubtsAbout({ ...usual, ...changes }, copy).map(({ kind }) => kind)).toEqual(kinds);
});

test('a yes to some lost files does not cover more', () => {
  const identity = (lostFiles) => doubtsAbout({ ...usual, lostFiles }, copy)[0].identity;
  expect(identity(95)).not.toBe(identity(96));
});
