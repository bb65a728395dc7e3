import { readFile, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { PoolbarError } from '../../common/errors';
import { formatSize } from '../../common/format';
import { isWithin } from '../../common/text';
import { poolOf } from '../../common/zfs-names';
import type { PoolStatus } from '../../contract/state';
import { explained } from '../../host/files/errors';
import { log } from '../../platform/log';
import { CommandLine } from '../../zfs/commands/command-line';
import { pathsInCacheFile } from '../../zfs/formats/cache-file';
import { vdevPath, type Candidate } from '../devices/candidates';
import { checkTableIsReadable } from '../devices/device-checks';
import { locate } from '../devices/locate';
import type { RememberedPools } from '../devices/members';
import { takeAltroot } from './altroot';
import { lendFeatureLists, lendKeys, type FileArgumentNeeds } from './file-arguments';
import type { Caller, Invocation } from './invocation';
import { mountPool } from './mount-pool';

export interface ImportNeeds extends FileArgumentNeeds {
  known: RememberedPools;
}

/** Everything with a ZFS label at some places, or with none given, among known files and the host's disks. */
export async function findCandidates(
  { devices, known }: Pick<ImportNeeds, 'devices' | 'known'>,
  places: string[],
): Promise<Candidate[]> {
  const { candidates } = devices;
  if (places.length === 0) {
    const located = await locate(
      candidates,
      known.all.flatMap(({ members }) => members),
    );
    return candidates.labelled([...[...located.values()].map(({ path }) => path), ...(await candidates.zfsDisks())]);
  }
  const paths: string[] = [];
  for (const place of places) {
    if ((await explained(place, stat(place))).isDirectory()) paths.push(...(await candidates.inFolder(place)));
    // A device that is named outright gets its refusal spelled out.
    else paths.push(checkTableIsReadable(await candidates.inspect(place)).path);
  }
  return candidates.labelled(paths);
}

async function candidatesOfCacheFile(
  needs: ImportNeeds,
  { command, caller, afterwards }: Invocation,
): Promise<Candidate[]> {
  const paths: string[] = [];
  for (const option of command.options('c')) {
    option.value = resolve(caller.cwd, option.value);
    afterwards(await needs.files.lend(option.value));
    paths.push(...pathsInCacheFile(await explained(option.value, readFile(option.value))));
  }
  return needs.devices.candidates.labelled(paths);
}

/** A file and its copy carry one GUID. ZFS would pick either, and the other may be the newer. */
function checkNoTwins(candidates: Candidate[], pool: string): void {
  const seen = new Map<string, string>();
  for (const { path, labels } of candidates) {
    for (const { guid } of labels.filter(({ poolGuid }) => poolGuid !== null)) {
      const twin = seen.get(guid);
      if (twin) {
        const advice = 'Name the one to open with -d, or move the other away.';
        throw new PoolbarError('refused', `${twin} and ${path} are copies of one device of ${pool}. ${advice}`);
      }
      seen.set(guid, path);
    }
  }
}

/** ZFS would call such a device corrupt, and advise destroying its pool. */
function withoutCutShort(candidates: Candidate[], caller: Caller): Candidate[] {
  const complaints = candidates.flatMap(({ path, labels }) =>
    labels
      .filter(({ missingBytes }) => missingBytes > 0)
      .map(
        ({ poolName, missingBytes }) =>
          `${path} ends inside the pool ${poolName}: at least ${formatSize(missingBytes)} is missing. Copy it again, whole.`,
      ),
  );
  const whole = candidates
    .map((candidate) => ({ ...candidate, labels: candidate.labels.filter(({ missingBytes }) => missingBytes === 0) }))
    .filter(({ labels }) => labels.length > 0);
  if (complaints.length > 0 && whole.length === 0) throw new PoolbarError('invalid', complaints.join('\n'));
  for (const complaint of complaints) caller.warn(complaint);
  return whole;
}

/** Attaches the devices that could belong to the wanted pools, and points the command at exactly those. */
async function presentCandidates(needs: ImportNeeds, invocation: Invocation, listing: boolean): Promise<void> {
  const { command, caller, lease } = invocation;
  const { devices, known } = needs;
  const [wanted] = command.words;
  const places = command.options('d').map(({ value }) => resolve(caller.cwd, value));
  const found = command.has('c') ? await candidatesOfCacheFile(needs, invocation) : await findCandidates(needs, places);
  const open = new Set(devices.pools.map(({ guid }) => guid));
  const belonging = found.filter(({ labels }) =>
    labels.some(
      ({ poolName, poolGuid }) =>
        !open.has(poolGuid ?? '') &&
        (wanted === undefined || poolGuid === null || [poolName, poolGuid].includes(wanted)),
    ),
  );
  const relevant = withoutCutShort(belonging, caller);
  if (!listing) checkNoTwins(relevant, wanted ?? 'a pool');

  const readOnly = listing || [command.property('readonly'), command.property('rdonly')].includes('on');
  const labels = relevant.flatMap((candidate) => candidate.labels);
  const remembered = known.all.flatMap(({ members }) => members);
  command.remove('d');
  for (const candidate of relevant) {
    const [label] = candidate.labels;
    // The label of a spare or a cache device doesn't give its type.
    const asFile =
      label?.isFileVdev ??
      remembered.find(({ guid }) => guid === label?.guid)?.isFileVdev ??
      labels.some(({ isFileVdev }) => isFileVdev);
    try {
      await devices.present(lease, candidate, { readOnly, asFile, isForImport: true });
    } catch (error) {
      if (!(error instanceof PoolbarError) || (wanted !== undefined && label?.poolGuid)) throw error;
      if (label?.poolGuid) caller.warn(error.message);
      else log(`${candidate.path} was left out of an import: ${error.message}`);
      continue;
    }
    if (!command.has('c')) for (const each of candidate.labels) command.add('d', vdevPath(candidate, each));
  }
  if (!command.has('c') && !command.has('d')) command.add('d', '/.poolbar/empty');
}

/** A pool whose mountpoints would cover the mount root, or another pool, moves into a folder of its own. */
async function nestIfCovering(
  { zfs, devices, mounts }: ImportNeeds,
  { command: imported, caller }: Invocation,
  pool: PoolStatus,
): Promise<void> {
  const mountRoot = mounts.root;
  const others = (await zfs.mounts()).filter(({ dataset }) => poolOf(dataset) !== pool.name);
  const taken = [mountRoot, ...others.map(({ path }) => path)];
  const covers = (await zfs.catalog.datasets(pool.name)).some(
    ({ mountpoint, canMount }) => canMount !== 'off' && taken.some((path) => isWithin(path, mountpoint)),
  );
  if (!covers) return;
  const again = new CommandLine('zpool', ['import', '-N', '-f', '-R', join(mountRoot, pool.name), pool.guid]);
  for (const { letter, value } of imported.options('dco')) again.add(letter, value);
  if (imported.has('m')) again.add('m');
  await zfs.run(['zpool', 'export', pool.name]);
  // Seeing the pool gone makes the next read ask for its new altroot.
  for (const problem of await devices.reconcile()) caller.warn(problem);
  await zfs.run([...again.argv, ...(imported.has('t') ? ['-t', pool.name] : [])]);
}

/** `zpool import`. Nothing is mounted until it is known where the pool's datasets would land. */
export async function importPools(needs: ImportNeeds, invocation: Invocation): Promise<number> {
  const { command, caller } = invocation;
  const { devices, zfs } = needs;
  const mountRoot = needs.mounts.root;
  const listing = command.words.length === 0 && !command.has('a');
  await presentCandidates(needs, invocation, listing);
  if (listing) return caller.attempt(command.argv, 'nothing');

  const altroot = (await takeAltroot(invocation)) ?? mountRoot;
  const [mounts, loadsKeys] = [!command.has('N'), command.has('l')];
  const mountOptions = command.options('o').filter(({ value }) => !value.includes('='));
  command.remove('l');
  command.add('N');
  command.add('R', altroot);
  const before = devices.pools.map(({ guid }) => guid);
  const statuses = [await caller.attempt(command.argv, 'nothing')];
  for (const problem of await devices.reconcile()) caller.warn(problem);

  for (const pool of devices.poolsOn(invocation.lease).filter(({ guid }) => !before.includes(guid))) {
    if (altroot === mountRoot) await nestIfCovering(needs, invocation, pool);
    const featureLists = await zfs.run(['zpool', 'get', '-Ho', 'value', 'compatibility', pool.name]);
    await lendFeatureLists(needs.files, featureLists.trim(), '/.poolbar');
    if (loadsKeys) {
      await lendKeys(needs, invocation, pool.name);
      statuses.push(await caller.attempt(['zfs', 'load-key', '-r', pool.name], 'key'));
    }
    if (mounts) statuses.push(await mountPool(needs, caller, pool.name, { options: mountOptions.at(-1)?.value }));
  }
  return statuses.find((status) => status !== 0) ?? 0;
}
