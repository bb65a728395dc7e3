import { lstat, realpath, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import type { ProtectedFolder } from '../../common/backups/holdings';
import { fromBytes, isUtf8, toBytes } from '../../common/bytes';
import { PoolbarError } from '../../common/errors';
import { isWorking, leavesOf } from '../../common/pools/vdevs';
import { isWithin } from '../../common/text';
import type { Drop, FileInfo, FoundPool, PoolsInFolder } from '../../contract/findings';
import type { PoolStatus } from '../../contract/state';
import { explained } from '../../host/files/errors';
import { passOverUnlessAbsent } from '../../platform/log';
import type { Guest } from '../../vm/guest';
import { parseImportListing } from '../../zfs/listings';
import { findCandidates } from '../commands/import';
import { Capture } from '../commands/invocation';
import type { Candidate } from '../devices/candidates';
import { checkTableIsReadable, checkWritable } from '../devices/device-checks';
import type { Devices } from '../devices/devices';
import type { RememberedPools } from '../devices/members';
import { isUnused } from '../devices/new-devices';
import type { Mounts } from '../mounts/mounts';
import { placesOf } from '../mounts/places';
import type { PoolCommands } from './pool-commands';

export interface DiscoveryNeeds {
  guest: Guest;
  devices: Devices;
  mounts: Mounts;
  known: RememberedPools;
  commands: PoolCommands;
}

async function listPools({ commands, guest, devices }: DiscoveryNeeds, all: Candidate[]): Promise<FoundPool[]> {
  // A spare's label names no pool, so one of an open pool would seem to belong to any.
  const candidates = all.filter(
    ({ labels }) =>
      !labels.some(({ guid, poolGuid }) => !poolGuid && devices.leaves.some((leaf) => leaf.guid === guid)),
  );
  if (candidates.length === 0) return [];
  const capture = new Capture(guest);
  await commands.attempt('zpool', ['import', ...candidates.flatMap(({ path }) => ['-d', path])], capture);
  const pools = parseImportListing(capture.stdout).map((pool) => ({
    ...pool,
    places: candidates
      .filter(({ labels }) => labels.some(({ poolGuid }) => (poolGuid ?? pool.guid) === pool.guid))
      .map(({ path }) => path),
  }));
  if (pools.length === 0 && capture.warnings[0]) throw new PoolbarError('in-use', capture.warnings[0]);
  return pools;
}

/** The pools that could be opened from some places; with none, from known files and attached disks. */
export async function findPools(needs: DiscoveryNeeds, places: string[]): Promise<FoundPool[]> {
  await needs.devices.quiet();
  return listPools(needs, await findCandidates(needs, places));
}

/** The pools whose files lie directly in a folder. */
export async function poolsInFolder(needs: DiscoveryNeeds, folder: string): Promise<PoolsInFolder> {
  const { devices } = needs;
  await devices.quiet();
  const stored: string[] = [];
  for (const path of await devices.candidates.inFolder(folder)) {
    const stats = await stat(path).catch(passOverUnlessAbsent(`Looking at ${path}`, null));
    // A file without blocks has no label, and reading one that is only in the cloud would download it.
    if (stats?.isBlockDevice() || stats?.blocks) stored.push(path);
  }
  const candidates = await devices.candidates.labelled(stored);
  // The files of a pool that was just ejected are detached one by one, so being attached does not mean being open.
  const serves = (candidate: Candidate, { guid }: PoolStatus): boolean =>
    devices.isAttached(candidate) && candidate.labels.some(({ poolGuid }) => poolGuid === guid);
  return {
    open: devices.pools.filter((pool) => candidates.some((each) => serves(each, pool))).map(({ name }) => name),
    closed: await listPools(
      needs,
      candidates.filter((each) => !devices.pools.some((pool) => serves(each, pool))),
    ),
  };
}

async function poolsOfMembers(needs: DiscoveryNeeds, members: Candidate[]): Promise<FoundPool[]> {
  const dropped = members.flatMap(({ labels }) => labels);
  const beside = await findCandidates(needs, [...new Set(members.map(({ path }) => dirname(path)))]);
  // A copy that lies beside a dropped file is not the one that was meant.
  const others = beside.filter(({ labels }) =>
    labels.some(
      ({ guid, poolGuid }) =>
        !dropped.some((label) => label.guid === guid) &&
        (!poolGuid || dropped.some((label) => label.poolGuid === poolGuid)),
    ),
  );
  return listPools(needs, [...members, ...others]);
}

const realPathOf = async (path: string): Promise<string> =>
  fromBytes(await explained(path, realpath(toBytes(path), 'buffer')));

/** The real paths of the folders among some paths, and of the folders of the rest. None lies in another. */
async function foldersOf(paths: string[]): Promise<string[]> {
  const given = new Set<string>();
  for (const path of paths) {
    const stats = await stat(toBytes(path)).catch(passOverUnlessAbsent(`Looking at ${path}`, null));
    given.add(stats?.isDirectory() ? path : dirname(path));
  }
  const all = [...new Set(await Promise.all([...given].map(realPathOf)))];
  return all.filter((folder) => !all.some((other) => other !== folder && isWithin(folder, other)));
}

/** The copy of the innermost protected folder that holds a real path. */
const copyHolding = (folders: readonly ProtectedFolder[], path: string): string | undefined =>
  folders.filter((each) => isWithin(path, each.path)).sort((a, b) => b.path.length - a.path.length)[0]?.copy;

/** Where the versions of a file are, if it is in a protected folder. A link is meant itself. */
async function versionsOf(
  folders: readonly ProtectedFolder[],
  file: string,
): Promise<{ copy: string; path: string } | undefined> {
  const path = join(await realPathOf(dirname(file)), basename(file));
  const copy = copyHolding(folders, path);
  return copy === undefined ? undefined : { copy, path };
}

/** Says what some dropped files are. It changes none of them. */
export async function inspectDrop(
  needs: DiscoveryNeeds,
  paths: string[],
  protectedOnes: readonly ProtectedFolder[],
): Promise<Drop> {
  const { devices } = needs;
  await devices.quiet();
  const candidates: Candidate[] = [];
  /** What can't be a device, but can be copied: a broken link, a pipe, a file of a pool among others. */
  const onlyToCopy: FileInfo[] = [];
  const places = await Promise.all(paths.map(async (path) => (await placesOf(needs.mounts, path))[0]));
  const isAllInside = places.every(Boolean);
  for (const [at, path] of paths.entries()) {
    const stats = await explained(
      path,
      stat(toBytes(path)).catch(() => lstat(toBytes(path))),
    );
    const isFolder = stats.isDirectory();
    const place = places[at];
    if (place && isAllInside) return { kind: 'inside', dataset: place.dataset, path, isFolder };
    if (isFolder && !place) {
      const folders = await foldersOf(paths);
      const copies = folders.map((folder) => copyHolding(protectedOnes, folder));
      return { kind: 'folder', folder: path, folders, copy: copies.every(Boolean) ? copies[0] : undefined };
    }
    const mayBeDevice = stats.isFile() || stats.isBlockDevice() || stats.isCharacterDevice();
    if (mayBeDevice && !place && isUtf8(path)) candidates.push(await devices.candidates.inspect(path));
    else onlyToCopy.push({ path, size: stats.size });
  }
  const unused = await Promise.all(candidates.map(isUnused));
  const members = candidates.filter(({ labels }, at) => labels.length > 0 && !unused[at]);
  const [member] = members;
  if (member) {
    const open = devices.pools.find(({ guid }) => member.labels.some(({ poolGuid }) => poolGuid === guid));
    if (open && devices.isAttached(member)) return { kind: 'open', pool: open.name };
    const missed = leavesOf(open?.vdevs ?? []).find(
      (leaf) => !isWorking(leaf) && member.labels.some(({ guid }) => guid === leaf.guid),
    );
    if (open && missed) return { kind: 'missed', pool: open.name, vdev: missed.guid, path: member.path };
    const pools = await poolsOfMembers(needs, members);
    if (pools.length > 0) return { kind: 'members', pools };
    const what = open ? `a copy or a former part of ${open.name}, which is open` : 'a spare or cache device of a pool';
    throw new PoolbarError('in-use', `${member.path} is ${what}. It was left untouched.`);
  }
  candidates.forEach(checkTableIsReadable);
  const files = candidates.map(({ path, source }) => ({ path, size: source.size }));
  const others = [...files.filter((_, at) => !unused[at]), ...onlyToCopy];
  const [first] = [...others, ...files];
  const versions = first && (await versionsOf(protectedOnes, first.path));
  if (versions && others.length > 0) return { kind: 'protected', ...versions };
  if (others.length > 0) return { kind: 'other', files: others, folders: await foldersOf(paths) };
  for (const candidate of candidates) await checkWritable(candidate);
  return { kind: 'blank', files, versions };
}
