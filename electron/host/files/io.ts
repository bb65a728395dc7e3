import { lstat, open, rm, stat, statfs, truncate } from 'node:fs/promises';
import { toBytes } from '../../common/bytes';
import { errnoOf, ifMissing, messageOf, PoolbarError } from '../../common/errors';
import { onMac } from '../exec';
import { dataRanges } from './data-ranges';

const CAUSES: Record<string, string> = {
  ENOENT: 'does not exist',
  ENOTDIR: 'does not exist',
  EACCES: 'is not open to you (permission denied)',
  EPERM: onMac
    ? 'is kept from Poolbar by macOS. Allow it in System Settings, under Privacy & Security, Files & Folders'
    : 'is not open to you (operation not permitted)',
  EROFS: 'is on a read-only file system',
  EEXIST: 'already exists',
  EISDIR: 'is a folder',
  ENAMETOOLONG: 'has too long a name',
  ENOSPC: 'is on a full disk',
  EFBIG: 'would be larger than its file system allows',
};

/** Turns a system error into a sentence about the path. */
export function fileError(path: string, error: unknown): PoolbarError {
  if (error instanceof PoolbarError) return error;
  const cause = CAUSES[errnoOf(error) ?? ''] ?? `can't be used (${messageOf(error)})`;
  return new PoolbarError(errnoOf(error) === 'ENOENT' ? 'missing' : 'refused', `${path} ${cause}.`);
}

export const explained = <T>(path: string, work: Promise<T>): Promise<T> =>
  work.catch((error) => Promise.reject(fileError(path, error)));

/** Whether anything has this name, even a link that leads nowhere. */
export const isTaken = (path: string): Promise<boolean> => lstat(toBytes(path)).then(() => true, ifMissing(false));

export type ReadAt = (offset: number, length: number) => Promise<Buffer>;

export async function withReader<T>(path: string, use: (read: ReadAt) => Promise<T>): Promise<T> {
  const file = await explained(path, open(path, 'r'));
  try {
    return await use(async (offset, length) => {
      const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(length), 0, length, offset);
      return buffer.subarray(0, bytesRead);
    });
  } finally {
    await file.close();
  }
}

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

export async function freeBytesAt(path: string): Promise<number> {
  const { bavail, bsize } = await statfs(path);
  return bavail * bsize;
}

/** QEMU's flush on macOS stops at the drive's cache; Node's goes through it. */
export async function flushToDrive(path: string | Buffer): Promise<void> {
  const file = await open(path, 'r');
  await file.sync().finally(() => file.close());
}
