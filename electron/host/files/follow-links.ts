import { readlink } from 'node:fs/promises';
import { join } from 'node:path';
import { fromBytes, toBytes } from '../../common/bytes';
import { errnoOf, isMissing } from '../../common/errors';
import { isWithin } from '../../common/text';
import { passOver } from '../../platform/log';

/** The kernel's limit, which ends a loop of links. */
const MAX_LINKS = 40;

/** A link's target, or null where there is no link. */
async function targetOf(path: string): Promise<string | null> {
  try {
    return fromBytes(await readlink(toBytes(path), 'buffer'));
  } catch (error) {
    return isMissing(error) || errnoOf(error) === 'EINVAL' ? null : passOver(`Following ${path}`, null)(error);
  }
}

/**
 * Follows a path's symlinks until it enters one of some folders, even if what it names there is gone.
 * A path that enters none is returned as it is.
 */
export async function followLinksInto(folders: readonly string[], path: string): Promise<string> {
  const names = path.split('/');
  let reached = '/';
  for (let links = 0; !folders.some((folder) => isWithin(reached, folder));) {
    const name = names.shift();
    if (name === undefined || links > MAX_LINKS) return path;
    const target = await targetOf(join(reached, name));
    if (target === null) reached = join(reached, name);
    else {
      links++;
      names.unshift(...target.split('/'));
      if (target.startsWith('/')) reached = '/';
    }
  }
  return join(reached, ...names);
}
