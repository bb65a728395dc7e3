import { existsSync, realpathSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { toBytes } from '../../common/bytes';
import { onMac } from '../user';

/** The path with the symlinks of its existing part resolved, which is how mount tables spell it. */
export const physicalPath = (path: string): string =>
  existsSync(path) ? realpathSync(path) : join(physicalPath(dirname(path)), basename(path));

/** Gives a folder a short name in ASCII, which Node can pass to a program whatever the real path holds. A Mac has none. */
export async function withShortName<T>(folder: string, use: (name: string) => Promise<T>): Promise<T> {
  if (onMac) return use(folder);
  const handle = await open(toBytes(folder), 'r');
  return use(`/proc/${process.pid}/fd/${handle.fd}/.`).finally(() => handle.close());
}
