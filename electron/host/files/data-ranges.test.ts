import { closeSync, ftruncateSync, mkdtempSync, openSync, rmSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { holdsForeignData } from './backing-file';
import { dataRanges, findRangesWith, inWholeBlocks, RANGE_FINDERS } from './data-ranges';

const MIB = 2 ** 20;
const SIZE = 2 ** 40;

/** A file of 1 TiB, far too large to be read, with a byte at each offset. */
function sparseFile(offsets: number[], byte = 1): string {
  const folder = mkdtempSync(join(tmpdir(), 'poolbar-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const path = join(folder, '-a "b".raw');
  const file = openSync(path, 'w');
  ftruncateSync(file, SIZE);
  for (const offset of offsets) writeSync(file, Buffer.of(byte), 0, 1, offset);
  closeSync(file);
  return path;
}

const LAYOUTS = [[], [0], [SIZE - 1], [0, 2 ** 33 + 5, SIZE - 1], [2 ** 39]];

test.each(Object.keys(RANGE_FINDERS))('%s finds all the data of a sparse file, and little else', async (program) => {
  for (const offsets of LAYOUTS) {
    const found = inWholeBlocks(await findRangesWith(program, sparseFile(offsets), SIZE), MIB);
    const starts = offsets.map((offset) => offset - (offset % MIB));
    expect(found).toEqual(starts.map((start) => ({ start, end: start + MIB })));
  }
});

test('a file without holes is one range', async () => {
  expect(await dataRanges(import.meta.filename)).toEqual([{ start: 0, end: expect.any(Number) }]);
});

test('one byte amid the holes makes a file not blank, and written zeros do not', async () => {
  expect(await holdsForeignData(sparseFile([2 ** 39]))).toBe(true);
  expect(await holdsForeignData(sparseFile([0, 2 ** 39], 0))).toBe(false);
});

test('ranges that share a block are joined', () => {
  const ranges = [
    [1, 3],
    [8, 12],
    [41, 42],
  ].map(([start = 0, end = 0]) => ({ start, end }));
  expect(inWholeBlocks(ranges, 10)).toEqual([
    { start: 0, end: 20 },
    { start: 40, end: 50 },
  ]);
});
