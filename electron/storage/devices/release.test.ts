import { expect, test } from 'vitest';
import { flushDrives } from './flush';
import { Loans } from './loans';

test('a file that can not be flushed is named, and the other files and disks are still flushed', async () => {
  const flushed = [];
  const flush = async ({ path }) => (path === '/a' ? Promise.reject(new Error('I/O error')) : flushed.push(path));
  const disks = [
    { path: '/a' },
    { path: '/b' },
    { path: '/dev/rdisk4', isDevice: true },
    { path: '/c', readOnly: true },
  ];
  expect(await flushDrives(disks, flush)).toEqual([expect.stringMatching(/^\/a could not be.*I\/O error/)]);
  expect(flushed).toEqual(['/b', '/dev/rdisk4']);
});

const refusing = (text) => new Loans({ run: async (verb) => verb === 'lend' || Promise.reject(new Error(text)) });
// Any path that exists can stand for a disk that is plugged in.
const plugged = import.meta.filename;

test('a lent disk that can not be given back is named, once', async () => {
  const loans = refusing('sudo: a password is required');
  await loans.borrow(plugged);
  expect(await loans.giveBack([], [plugged])).toEqual([]);
  expect(await loans.giveBack([], [])).toEqual([expect.stringMatching(/could not be given back.*password/)]);
  expect(await loans.giveBack([], [])).toEqual([]);
});

test('a disk that was never lent, or is unplugged, is no problem', async () => {
  expect(await refusing('The helper did not lend it for you').giveBack([plugged], [])).toEqual([]);
  expect(await refusing('It is not a disk.').giveBack([`${plugged}.gone`], [])).toEqual([]);
});
