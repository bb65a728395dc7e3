import { sideBySide } from '../../../common/async';
import { below, joinPath, lastSegment, parentOf } from '../../../common/text';
import type { Location } from '../../../contract/moments';
import { passOver } from '../../../platform/log';
import type { Stretch } from '../../../zfs/files/file-states';
import { liesInStaging, type BrowsingNeeds } from '../read-files';
import { EMPTY_FOLDER, walkThroughTime } from '../walk';
import { holdsAttributes, HOST_CALLS, HostFolder } from './host-states';

const isUsersFile = (path: string): boolean => !holdsAttributes(path) && !liesInStaging(path);

/**
 * Compares a folder of a copy's snapshot with the protected folder `top`. Returns a path that differs for each entry
 * in which any does. The snapshot is read as a stream, since it may have millions of files.
 */
export async function changedOnHost(
  needs: BrowsingNeeds,
  { source, path: folder }: Location,
  top: string,
  signal?: AbortSignal,
): Promise<string[]> {
  const host = new HostFolder(top);
  const changed = new Map<string, string>();
  /** The names that each folder had whose time has changed. Only those can have gained a file. */
  const earlierNames = new Map<string, Set<string>>();
  const entryOf = (path: string): string => below(path, folder).replace(/\/.*/s, '');
  const isOpenQuestion = (path: string): boolean => isUsersFile(path) && !changed.has(entryOf(path));

  const compare = async ({ path, type, size, modified }: Stretch): Promise<void> => {
    if (!isOpenQuestion(path)) return;
    const now = await host.stateAt(path);
    const hasSameTime = now?.modified === `${modified}0`;
    if (now?.type !== type || (type !== 'folder' && (now.size !== size || !hasSameTime)))
      changed.set(entryOf(path), path);
    else if (type === 'folder' && !hasSameTime && !earlierNames.has(path)) earlierNames.set(path, new Set());
  };
  const walk = { args: ['changes', folder, '0'], sources: [source, EMPTY_FOLDER], signal };
  await walkThroughTime(needs, walk, async (stretches) => {
    const failures: unknown[] = [];
    await sideBySide(HOST_CALLS, stretches, (each) => compare(each).catch((error) => failures.push(error)));
    if (failures.length > 0) passOver(`Comparing ${failures.length} files of ${top}`)(failures[0]);
    for (const { path } of stretches) earlierNames.get(parentOf(path))?.add(lastSegment(path));
  });
  for (const [path, earlier] of earlierNames) {
    const names = isOpenQuestion(path) ? await host.namesIn(path).catch(passOver(`Listing ${path}`, [])) : [];
    const added = names.find((name) => !earlier.has(name) && isUsersFile(name));
    if (added) changed.set(entryOf(path), joinPath(path, added));
  }
  return [...changed.values()];
}
