import { stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { PoolbarError } from '../../common/errors';
import type { Drop, FoundPool } from '../../contract/findings';
import { explained } from '../../host/files';
import { parseImportListing } from '../../zfs/listings';
import type { Candidate } from '../devices/candidates';
import { checkWritable } from '../devices/device-checks';
import { findCandidates } from '../commands/importing';
import { Capture } from '../commands/invocation';
import { isUnused } from '../devices/new-devices';
import type { Storage } from '../storage';
import { placesOf } from '../snapshots/file-history';

async function listPools({ commands, guest, devices }: Storage, all: Candidate[]): Promise<FoundPool[]> {
  // A spare's label names no pool, so one of an open pool would seem to belong to any.
  const candidates = all.filter(
    ({ labels }) =>
      !labels.some(({ guid, poolGuid }) => !poolGuid && devices.leaves.some((leaf) => leaf.guid === guid)),
  );
  if (candidates.length === 0) return [];
  const capture = new Capture(guest);
  await commands.execute('zpool', ['import', ...candidates.flatMap(({ path }) => ['-d', path])], capture);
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
export async function findPools(storage: Storage, places: string[]): Promise<FoundPool[]> {
  await storage.devices.quiet();
  return listPools(storage, await findCandidates(storage, places));
}

async function poolsOfMembers(storage: Storage, members: Candidate[]): Promise<FoundPool[]> {
  const dropped = members.flatMap(({ labels }) => labels);
  const beside = await findCandidates(storage, [...new Set(members.map(({ path }) => dirname(path)))]);
  // A copy that lies beside a dropped file is not the one that was meant.
  const others = beside.filter(({ labels }) =>
    labels.some(
      ({ guid, poolGuid }) =>
        !dropped.some((label) => label.guid === guid) &&
        (!poolGuid || dropped.some((label) => label.poolGuid === poolGuid)),
    ),
  );
  return listPools(storage, [...members, ...others]);
}

/** Says what some dropped files are. It changes none of them. */
export async function inspectDrop(storage: Storage, paths: string[]): Promise<Drop> {
  const { devices } = storage;
  await devices.quiet();
  const candidates: Candidate[] = [];
  for (const path of paths) {
    const isFolder = (await explained(path, stat(path))).isDirectory();
    const [place] = placesOf(storage, path);
    if (place) return { kind: 'inside', dataset: place.dataset, path, isFolder };
    if (isFolder) return { kind: 'folder', folder: path };
    candidates.push(await devices.candidates.inspect(path));
  }
  const unused = await Promise.all(candidates.map(isUnused));
  const members = candidates.filter(({ labels }, at) => labels.length > 0 && !unused[at]);
  const [member] = members;
  if (member) {
    const open = devices.pools.find(({ guid }) => member.labels.some(({ poolGuid }) => poolGuid === guid));
    if (open && devices.isAttached(member)) return { kind: 'open', pool: open.name };
    const pools = await poolsOfMembers(storage, members);
    if (pools.length > 0) return { kind: 'members', pools };
    const what = open ? `a copy or a former part of ${open.name}, which is open` : 'a spare or cache device of a pool';
    throw new PoolbarError('in-use', `${member.path} is ${what}. It was left untouched.`);
  }
  const files = candidates.map(({ path, source }) => ({ path, size: source.size }));
  if (!unused.every(Boolean)) return { kind: 'other', files: files.filter((_, at) => !unused[at]) };
  candidates.forEach(checkWritable);
  return { kind: 'blank', files };
}
