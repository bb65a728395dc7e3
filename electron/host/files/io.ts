import { lstat, open, statfs } from 'node:fs/promises';
import { toBytes } from '../../common/bytes';
import { ifMissing } from '../../common/errors';
import { explained } from './errors';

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

export async function freeBytesAt(path: string): Promise<number> {
  const { bavail, bsize } = await statfs(path);
  return bavail * bsize;
}

/** QEMU's flush on macOS stops at the drive's cache; Node's goes through it. */
export async function flushToDrive(path: string | Buffer): Promise<void> {
  const file = await open(path, 'r');
  await file.sync().finally(() => file.close());
}
