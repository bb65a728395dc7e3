import { toBytes } from '../../common/bytes';
import { isLongPath, shortStartOf } from '../../common/long-paths';
import { below, groupBy, joinPath } from '../../common/text';
import type { Location } from '../../contract/moments';
import { parseStates, STATE_FORMAT, type FileState } from '../../zfs/files/file-states';
import { listWith, type BrowsingNeeds } from './read-files';

export const nulTerminated = (words: readonly string[]): Buffer => toBytes(words.map((word) => `${word}\0`).join(''));

export interface StateSearch {
  /** How many levels of what is in each path. Without it, all. */
  depth?: number;
  /** An expression of `find` that a file must match. */
  test?: string[];
  stopsAtFirst?: boolean;
}

/** The files at and in some paths, of any length, below a folder. Null if the folder is not there. */
export async function findStates(
  needs: BrowsingNeeds,
  folder: Location,
  paths: readonly string[],
  search: StateSearch,
): Promise<FileState[] | null> {
  const { depth = Infinity, test = [], stopsAtFirst } = search;
  const find = [
    ...['find', '-files0-from', '-', '-xdev', ...(depth === Infinity ? [] : ['-maxdepth', `${depth}`])],
    ...['-path', './.zfs', '-prune', '-o', ...test, ...STATE_FORMAT, ...(stopsAtFirst ? ['-quit'] : [])],
  ];
  const starts = paths.filter((path) => !isLongPath(path)).map((path) => (path ? `./${path}` : '.'));
  const output = starts.length > 0 ? await listWith(needs, folder, find, nulTerminated(starts)) : '';
  if (output === null) return null;
  let states = parseStates(output);
  // find walks to any depth, but it can't start at a long path.
  for (const [start, long] of groupBy(paths.filter(isLongPath), shortStartOf)) {
    const rests = long.map((path) => below(path, start));
    const deeper = await findStates(needs, { ...folder, path: joinPath(folder.path, start) }, rests, search);
    states = states.concat((deeper ?? []).map((state) => ({ ...state, path: joinPath(start, state.path) })));
  }
  return states;
}

/** Some paths below a folder, with `depth` levels of what is in them. Null if the folder is not there. */
export const statesOf = (
  needs: BrowsingNeeds,
  folder: Location,
  paths: readonly string[],
  depth: number,
): Promise<FileState[] | null> => findStates(needs, folder, paths, { depth });

/** A copy counts as the same. The file itself does not once it was touched, whatever its time says. */
export const isSameFile = (a: FileState, b: FileState): boolean =>
  looksTheSame(a, b) && a.access === b.access && (a.inode !== b.inode || a.touched === b.touched);

export const looksTheSame = (a: FileState, b: FileState): boolean =>
  a.type === b.type && a.size === b.size && a.modified === b.modified && a.target === b.target;
