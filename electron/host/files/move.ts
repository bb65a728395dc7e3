import { constants } from 'node:fs';
import { mkdir, open, rename } from 'node:fs/promises';
import { dirname } from 'node:path';
import { toBytes } from '../../common/bytes';
import { errnoOf, ifMissing } from '../../common/errors';
import { passOver } from '../../platform/log';
import { runOnHost } from '../exec';

const OWNER_WRITES = 0o200;

/** Runs work while the owner may write to a folder, and then gives that its mode back, wherever it is by then. */
async function whileWritable(folder: string, work: () => Promise<unknown>): Promise<void> {
  const flags = constants.O_RDONLY | constants.O_DIRECTORY | constants.O_NOFOLLOW;
  const ifNoFolder = (error: unknown): Promise<null> =>
    ['ENOTDIR', 'ELOOP'].includes(errnoOf(error) ?? '') ? Promise.resolve(null) : Promise.reject(error);
  const handle = await open(toBytes(folder), flags).catch(ifNoFolder);
  try {
    const mode = handle ? (await handle.stat()).mode & 0o7777 : OWNER_WRITES;
    if (mode & OWNER_WRITES) return void (await work());
    await handle?.chmod(mode | OWNER_WRITES);
    await work().finally(() => handle?.chmod(mode));
  } finally {
    await handle?.close();
  }
}

/** Changes some folders' entries, even if their owner has made them read-only. */
export async function despiteReadOnly(folders: readonly string[], change: () => Promise<unknown>): Promise<void> {
  try {
    await change();
  } catch (error) {
    if (errnoOf(error) !== 'EACCES') throw error;
    await folders.reduce((work, folder) => () => whileWritable(folder, work), change)();
  }
}

/** Renames a file or folder. A folder that gets another parent must be writable itself. */
export const move = (from: string, to: string): Promise<void> =>
  despiteReadOnly([from, dirname(from), dirname(to)], () => rename(toBytes(from), toBytes(to)));

/** Node can't set a time to the nanosecond. */
const copyTime = (from: string, to: string): Promise<unknown> =>
  runOnHost('touch', ['-r', from, to]).catch(passOver(`Keeping the time of ${from}`));

/**
 * Puts a folder over another, as a mount would, so the parent keeps its time. What was there is left beside `from`,
 * which must lie in a folder that is thrown away.
 */
export async function moveOver(from: string, to: string): Promise<void> {
  await mkdir(toBytes(dirname(to)), { recursive: true });
  await copyTime(dirname(to), `${from}-time`);
  await move(to, `${from}-covered`).catch(ifMissing(undefined));
  await move(from, to);
  await copyTime(`${from}-time`, dirname(to));
}
