import { lstat, readdir, realpath } from 'node:fs/promises';
import { sideBySide } from '../../common/async';
import { fromBytes, toBytes } from '../../common/bytes';
import { errnoOf, ifMissing } from '../../common/errors';

export interface TreeSize {
  /** The files' lengths. */
  bytes: number;
  /** The same without their holes. */
  stored: number;
}

const SLASH = Buffer.from('/');
/** What can't be reached can't be copied either, and the copy names it. */
const UNREACHABLE = ['ENOENT', 'ENOTDIR', 'EACCES', 'EPERM', 'ENAMETOOLONG'];

function ifUnreachable(error: unknown): null {
  if (UNREACHABLE.includes(errnoOf(error) ?? '')) return null;
  throw error;
}

/** What a link leads to. One that leads nowhere stands for itself. */
export const followLink = (path: string): Promise<string> =>
  realpath(toBytes(path), 'buffer').then(fromBytes, (error) =>
    errnoOf(error) === 'ELOOP' ? path : ifMissing(path)(error),
  );

/** Measures files and folders. It follows no link, and counts a file with several names once. */
export async function sizeOfTrees(paths: readonly string[], signal?: AbortSignal): Promise<TreeSize> {
  const size: TreeSize = { bytes: 0, stored: 0 };
  const linked = new Set<string>();
  const batches: Buffer[][] = [paths.map(toBytes)];
  const measure = async (path: Buffer): Promise<void> => {
    signal?.throwIfAborted();
    const stats = await lstat(path, { bigint: true }).catch(ifUnreachable);
    if (stats?.isDirectory()) {
      const names = (await readdir(path, 'buffer').catch(ifUnreachable)) ?? [];
      batches.push(names.map((name) => Buffer.concat([path, SLASH, name])));
    } else if (stats && !linked.has(`${stats.dev}:${stats.ino}`)) {
      if (stats.nlink > 1) linked.add(`${stats.dev}:${stats.ino}`);
      size.bytes += Number(stats.size);
      size.stored += Math.min(Number(stats.size), Number(stats.blocks) * 512);
    }
  };
  for (let batch = batches.pop(); batch; batch = batches.pop()) await sideBySide(3, batch, measure);
  return size;
}
