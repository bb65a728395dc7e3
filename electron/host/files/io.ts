import { constants } from 'node:fs';
import { access, lstat, open, statfs, type FileHandle } from 'node:fs/promises';
import { toBytes } from '../../common/bytes';
import { ifMissing } from '../../common/errors';
import { explained } from './errors';

/** Whether anything has this name, even a link that leads nowhere. */
export const isTaken = (path: string): Promise<boolean> => lstat(toBytes(path)).then(() => true, ifMissing(false));

/** Whether a path leads to something that this user may use in some ways, as access(2) says. */
export const isOpenFor = (path: string, mode: number): Promise<boolean> =>
  access(path, mode).then(
    () => true,
    () => false,
  );

export const exists = (path: string): Promise<boolean> => isOpenFor(path, constants.F_OK);

export type ReadAt = (offset: number, length: number) => Promise<Buffer>;

/** A Mac refuses a read of a raw disk that begins or ends inside a sector. Every sector size divides this. */
const ALIGNMENT = 4096;

/** Reads whole sectors, and returns the part that was asked for. `allocate` gives the buffers. */
export const alignedReader =
  (file: FileHandle, allocate: (bytes: number) => Buffer = Buffer.allocUnsafe): ReadAt =>
  async (offset, length) => {
    const lead = offset % ALIGNMENT;
    const bytes = Math.ceil((lead + length) / ALIGNMENT) * ALIGNMENT;
    const { buffer, bytesRead } = await file.read(allocate(bytes), 0, bytes, offset - lead);
    return buffer.subarray(lead, Math.min(bytesRead, lead + length));
  };

export async function withReader<T>(path: string, use: (read: ReadAt) => Promise<T>): Promise<T> {
  const file = await explained(path, open(path, 'r'));
  try {
    return await use(alignedReader(file));
  } finally {
    await file.close();
  }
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
