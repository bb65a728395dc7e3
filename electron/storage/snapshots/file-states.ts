import { toBytes } from '../../common/bytes';
import { PoolbarError } from '../../common/errors';
import { datasetOf, lines } from '../../common/text';
import type { Location } from '../../contract/moments';
import { parseStates, STATE_FORMAT, type FileState } from '../../zfs/timeline';
import { inFolder, lockedError, type BrowsingNeeds } from './browsing';

const ABSENT = /No such file|Not a directory|Too many levels of symbolic links|can't cd to/;

export const nulTerminated = (words: readonly string[]): Buffer => toBytes(words.map((word) => `${word}\0`).join(''));

/** Runs a command that lists files. What it does not list is proven absent, since any other complaint is thrown. */
export async function listWith(
  { guest, mounts, readers }: BrowsingNeeds,
  { source, path }: Location,
  command: string[],
  input?: Buffer,
): Promise<string | null> {
  const { status, stdout, stderr } = await readers.track(guest.attempt(inFolder(mounts, source, path, command), input));
  const complaints = lines(stderr).filter((line) => !line.includes('getcwd'));
  const trouble = complaints.find((line) => !ABSENT.test(line));
  if (trouble?.endsWith(`${source}: Permission denied`)) throw lockedError(datasetOf(source));
  if (trouble || status > 127)
    throw new PoolbarError('guest', `${source} can’t be read: ${trouble ?? 'it was interrupted'}.`, stderr);
  const isFolderAbsent = status !== 0 && !complaints.some((line) => line.startsWith('find:'));
  return isFolderAbsent ? null : stdout;
}

/** Some paths below a folder, with `depth` levels of what is in them. Null if the folder is not there. */
export async function statesOf(
  needs: BrowsingNeeds,
  folder: Location,
  paths: readonly string[],
  depth: number,
): Promise<FileState[] | null> {
  const limit = depth === Infinity ? [] : ['-maxdepth', `${depth}`];
  const find = ['find', '-files0-from', '-', '-xdev', ...limit, '-path', './.zfs', '-prune', '-o', ...STATE_FORMAT];
  const output = await listWith(needs, folder, find, nulTerminated(paths.map((path) => (path ? `./${path}` : '.'))));
  return output === null ? null : parseStates(output);
}

/** A copy counts as the same. The file itself does not once it was touched, whatever its time says. */
export const isSameFile = (a: FileState, b: FileState): boolean =>
  looksTheSame(a, b) && a.access === b.access && (a.inode !== b.inode || a.touched === b.touched);

export const looksTheSame = (a: FileState, b: FileState): boolean =>
  a.type === b.type && a.size === b.size && a.modified === b.modified && a.target === b.target;
