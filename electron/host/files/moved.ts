import { readdir, readlink, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { ifMissing } from '../../common/errors';
import { fileIdentity } from '../../common/file-names';
import { system } from '../../platform/system';

const TRASH = /\/(\.Trash(es|-\d+)?|\.local\/share\/Trash)\//;

/** The identity of the file at a path, or null if nothing is there. */
export async function identityOfFile(path: string): Promise<string | null> {
  const stats = await stat(path, { bigint: true }).catch(ifMissing(null));
  return stats && fileIdentity(stats);
}

/** Linux says where a program's open files are by now. On a Mac only the old folder is searched. */
async function placesToLook(pid: number, oldPath: string): Promise<string[]> {
  const folder = system.hasProc ? `/proc/${pid}/fd` : dirname(oldPath);
  const paths = (await readdir(folder).catch(ifMissing([]))).map((name) => join(folder, name));
  return system.hasProc ? Promise.all(paths.map((path) => readlink(path).catch(ifMissing('')))) : paths;
}

/** Where a file that a program has open was moved to. Null if it has no name left, or is in the Trash. */
export async function newPlaceOf(pid: number, oldPath: string, identity: string): Promise<string | null> {
  for (const path of await placesToLook(pid, oldPath)) {
    if (path.startsWith('/') && !TRASH.test(path) && (await identityOfFile(path)) === identity) return path;
  }
  return null;
}
