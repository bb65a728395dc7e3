import { lstat, mkdir, readdir, rmdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { errnoOf, ifMissing, isMissing, PoolbarError } from '../../common/errors';
import { isWithin } from '../../common/text';
import { SYSTEM_MOUNT_ROOT } from '../../platform/helper';
import { passOver } from '../../platform/log';
import type { Helper } from '../helper/client';
import { isMounted, readMountTable } from './table';

/** Refuses a place where a mount would hide something. */
export async function checkMountFolder(path: string): Promise<void> {
  const refuse = (what: string): never => {
    throw new PoolbarError('refused', `The mount folder ${path} ${what}. Move it away, or choose another name.`);
  };
  if (await isMounted(path)) refuse('already has something mounted on it');
  const found = await lstat(path).catch(ifMissing(null));
  if (found && !found.isDirectory()) refuse('is taken by a file or link');
  if (found && (await readdir(path)).length > 0) refuse('is not empty');
}

/** Returns the outermost folder that had to be made, or null. */
export async function makeMountFolder(path: string, helper: Helper): Promise<string | null> {
  await checkMountFolder(path);
  try {
    return (await mkdir(path, { recursive: true })) ?? null;
  } catch (error) {
    if (errnoOf(error) !== 'EACCES') throw error;
    if (!isWithin(path, SYSTEM_MOUNT_ROOT)) {
      throw new PoolbarError('refused', `You may not make the mount folder ${path}. Choose another mount root.`);
    }
    await helper.run('make-folder', path);
    return `${SYSTEM_MOUNT_ROOT}/${path.split('/')[2]}`;
  }
}

async function removeIfEmpty(folder: string, helper: Helper): Promise<void> {
  try {
    await rmdir(folder);
  } catch (error) {
    if (errnoOf(error) === 'EACCES') await helper.run('remove-folder', folder);
    else if (errnoOf(error) !== 'ENOTEMPTY' && !isMissing(error)) throw error;
  }
}

/** Removes what makeMountFolder made, as far as it is empty. */
export async function removeMountFolder(path: string, outermost: string, helper: Helper): Promise<void> {
  for (let folder = path; isWithin(folder, outermost); folder = dirname(folder)) {
    await removeIfEmpty(folder, helper).catch(passOver(`Removing the mount folder ${folder}`));
  }
}

/**
 * Removes the empty folders in `folder` that earlier mounts left behind, and that would keep a pool from being mounted
 * there. Only those on the way to one of `mountpoints` count as Poolbar's own.
 */
export async function removeLeftoverFolders(
  folder: string,
  mountpoints: readonly string[],
  helper: Helper,
): Promise<void> {
  const mounted = new Set((await readMountTable()).map(({ path }) => path));
  const clear = async (parent: string): Promise<void> => {
    for (const entry of await readdir(parent, { withFileTypes: true }).catch(ifMissing([]))) {
      const path = join(parent, entry.name);
      if (!entry.isDirectory() || mounted.has(path) || !mountpoints.some((each) => isWithin(each, path))) continue;
      await clear(path);
      await removeIfEmpty(path, helper);
    }
  };
  const isFolder = !mounted.has(folder) && (await lstat(folder).catch(ifMissing(null)))?.isDirectory();
  if (isFolder) await clear(folder);
}
