import { open, realpath } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { toBytes } from '../../common/bytes';
import { system } from '../../platform/system';
import { exists } from './io';

/** The path with the symlinks of its existing part resolved, which is how mount tables spell it. */
export const physicalPath = async (path: string): Promise<string> =>
  (await exists(path)) ? realpath(path) : join(await physicalPath(dirname(path)), basename(path));

/** Gives a folder a short name in ASCII, which Node can pass to a program whatever the real path holds. A Mac has none. */
export async function withShortName<T>(folder: string, use: (name: string) => Promise<T>): Promise<T> {
  if (!system.hasProc) return use(folder);
  const handle = await open(toBytes(folder), 'r');
  return use(`/proc/${process.pid}/fd/${handle.fd}/.`).finally(() => handle.close());
}
