import { open, rm, stat, truncate } from 'node:fs/promises';
import { dataRanges } from './data-ranges';
import { explained, fileError } from './errors';
import { withReader } from './io';

const SCAN_BYTES = 4 << 20;

export const holdsForeignData = async (path: string): Promise<boolean> => !(await isBlank(path));

async function isBlank(path: string): Promise<boolean> {
  const { size, blocks } = await stat(path);
  const zeros = Buffer.alloc(SCAN_BYTES);
  return withReader(path, async (read) => {
    const isZero = async (offset: number): Promise<boolean> => {
      const chunk = await read(offset, SCAN_BYTES);
      return chunk.equals(zeros.subarray(0, chunk.length));
    };
    // Even a file with no blocks gets a look: inline and cloud-evicted files report none.
    if (!(await isZero(0)) || !(await isZero(Math.max(0, size - SCAN_BYTES)))) return false;
    for (const { start, end } of blocks > 0 ? await dataRanges(path) : []) {
      for (let offset = start; offset < end; offset += SCAN_BYTES) if (!(await isZero(offset))) return false;
    }
    return true;
  });
}

export async function createSparseFile(path: string, size: number): Promise<void> {
  await (await explained(path, open(path, 'wx', 0o600))).close();
  await truncate(path, size).catch(async (error) => {
    await rm(path, { force: true });
    throw fileError(path, error);
  });
}
