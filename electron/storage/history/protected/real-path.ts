import { basename, dirname, join } from 'node:path';
import { isWithin } from '../../../common/text';
import { followLinksInto } from '../../../host/files/follow-links';
import { physicalPath } from '../../../host/files/paths';

/**
 * What a typed path is called among some protected folders. Its last part may not exist, and if that is a link in one
 * of them, the link is meant. A folder that has become a link to somewhere else keeps its own name.
 */
export async function realPathAmong(folders: readonly string[], typed: string): Promise<string> {
  const entered = await followLinksInto(folders, typed);
  const physical = join(await physicalPath(dirname(entered)), basename(entered));
  return folders.some((folder) => isWithin(physical, folder)) ? physical : entered;
}
