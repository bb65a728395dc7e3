import { lstat, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { isUtf8, toBytes } from '../../common/bytes';
import { PoolbarError } from '../../common/errors';
import { isWorking, leavesOf } from '../../common/pools/vdevs';
import type { Drop, FileInfo, FoundPool } from '../../contract/findings';
import { explained } from '../../host/files/errors';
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

/** Says what some dropped files are. It changes none of them. */
export async function inspectDrop(needs: DiscoveryNeeds, paths: string[]): Promise<Drop> {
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
    if (isFolder && !place) return { kind: 'folder', folder: path };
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
  if (others.length > 0) return { kind: 'other', files: others };
  for (const candidate of candidates) await checkWritable(candidate);
  return { kind: 'blank', files };
}
