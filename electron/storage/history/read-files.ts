import { curableBy, PoolbarError } from '../../common/errors';
import { isLongPath } from '../../common/long-paths';
import { STAGED_PREFIX } from '../../common/staged-names';
import { lines } from '../../common/text';
import { datasetOf, labelOf } from '../../common/zfs-names';
import { checkSupports } from '../../compatibility/guests';
import type { Change, Entry } from '../../contract/files';
import type { Location } from '../../contract/moments';
import { GuestSignal } from '../../platform/frames';
import type { Guest } from '../../vm/guest';
import { collect } from '../../vm/process';
import { parseDiff, parseEntries } from '../../zfs/files/diff';
import type { Mounts } from '../mounts/mounts';
import type { Readers } from '../readers';

export interface BrowsingNeeds {
  guest: Guest;
  mounts: Mounts;
  readers: Readers;
}

export const STAGING_PURPOSE = 'restoring';

const STAGED_NAME = new RegExp(`(^|/)\\${STAGED_PREFIX}[a-z]+-[\\da-zA-Z]{6,8}(/|$)`);

/** Whether a path is, or lies in, the staging folder of a restore or of other work that is not done. */
export const liesInStaging = (path: string): boolean => STAGED_NAME.test(path);

export function splitPath(path: string): [folder: string, name: string] {
  const at = path.lastIndexOf('/');
  return [path.slice(0, Math.max(0, at)), path.slice(at + 1)];
}

export function mountpointOf(mounts: Mounts, dataset: string): string {
  const mount = mounts.inGuest.find((each) => each.dataset === dataset);
  if (!mount)
    throw curableBy({ verb: 'mount', dataset }, 'missing', `${dataset} is not mounted. Mount or unlock it first.`);
  return mount.path;
}

/** The command that runs another in a folder of a snapshot, or of a dataset as it is now. No symlink leads there. */
export function inFolder(mounts: Mounts, source: string, folder: string, command: string[]): string[] {
  if (source.includes('@')) return ['snapshot', 'run', source, folder, ...command];
  if (isLongPath(folder)) return ['snapshot', 'enter', mountpointOf(mounts, source), folder, ...command];
  const path = [mountpointOf(mounts, source), folder].filter(Boolean).join('/');
  return ['sh', '-c', 'cd -P "$0" && [ "$PWD" = "$0" ] && exec "$@"', path, ...command];
}

export const lockedError = (dataset: string): PoolbarError =>
  curableBy({ verb: 'unlock', dataset }, 'refused', `${dataset} is locked. Unlock it first.`);

const ABSENT = /: (No such file or directory|Not a directory|Too many levels of symbolic links)$/;
const USAGE_ERROR = 2;
const LISTING_FAILURES = [1, USAGE_ERROR];

/**
 * Runs a command that lists files. What it does not list is proven absent, since any other complaint is thrown.
 * Null if the folder is not there.
 */
export async function listWith(
  { guest, mounts, readers }: BrowsingNeeds,
  { source, path }: Location,
  command: string[],
  input?: Buffer,
): Promise<string | null> {
  if (!source.includes('@') && isLongPath(path)) checkSupports(guest, 'snapshot enter');
  const listing = guest.attempt(inFolder(mounts, source, path, command), LISTING_FAILURES, input);
  const { status, stdout, stderr } = await readers.track(listing);
  // The shell names the folder as it is, line breaks included.
  if (status === USAGE_ERROR && stderr.includes("cd: can't cd to ")) return null;
  const complaints = lines(stderr).filter((line) => !line.includes('getcwd'));
  const trouble = complaints.find((line) => !ABSENT.test(line));
  if (trouble?.endsWith(`${source}: Permission denied`)) throw lockedError(datasetOf(source));
  if (trouble) throw new PoolbarError('guest', `${source} can’t be read: ${trouble}.`, stderr);
  const isFolderAbsent = status !== 0 && !complaints.some((line) => line.startsWith('find:'));
  return isFolderAbsent ? null : stdout;
}

/** Describes the named entries of a folder, as far as they exist. */
export async function describeEntries(
  needs: BrowsingNeeds,
  source: string,
  folder: string,
  names: string[],
): Promise<Entry[]> {
  // Without a path, find would describe the folder itself.
  if (names.length === 0) return [];
  const find = ['find', ...names.map((name) => `./${name}`), '-maxdepth', '0', '-printf', '%y %s %T@ %f\\0'];
  return parseEntries((await listWith(needs, { source, path: folder }, find)) ?? '');
}

/** Describes what is at a path, or returns null if nothing is. */
export async function entryAt(needs: BrowsingNeeds, source: string, path: string): Promise<Entry | null> {
  const [folder, name] = splitPath(path);
  return (await describeEntries(needs, source, folder, [name]))[0] ?? null;
}

/** The changes from a snapshot to a later one, or to its dataset as it is now. */
export async function changesBetween(needs: BrowsingNeeds, earlier: string, later: string): Promise<Change[]> {
  const mountpoint = mountpointOf(needs.mounts, datasetOf(earlier));
  const diff = needs.guest.spawn(['zfs', 'diff', '-FH', earlier, later]);
  const { status, stdout, stderr } = await needs.readers.track(collect(diff), () => diff.kill(GuestSignal.SIGKILL));
  if (status !== 0)
    throw new PoolbarError('zfs', `ZFS can’t compare ${labelOf(earlier)} with ${labelOf(later)}.`, stderr);
  return parseDiff(stdout, mountpoint);
}
