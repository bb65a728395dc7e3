import { sleep } from '../../common/async';
import { PoolbarError, toFailure } from '../../common/errors';
import { STAGED_PREFIX } from '../../common/staged-names';
import { isWithin, lastSegment, lines, parentOf } from '../../common/text';
import { datasetOf, poolOf } from '../../common/zfs-names';
import { ZFS_FAILURES } from '../../vm/process';
import { explainZfsFailure } from '../../zfs/errors';
import type { Devices } from '../devices/devices';
import type { Mounts } from '../mounts/mounts';
import type { Zfs } from '../zfs';
import type { StagedItem } from './journal';

interface Needs {
  zfs: Zfs;
  devices: Devices;
  mounts: Mounts;
}

/** The guest ends the commands of a killed service, but they take a moment to let go. */
const BUSY_TRIES = 10;
const BUSY_PAUSE_MS = 500;
/** How far the guest's clock may lag behind the host's. */
const CLOCK_SLACK_MS = 60_000;

/**
 * Whether a dataset is the staged one, or lies beside it under a name that continues its own with a hyphen. A name with
 * the prefix is ours wherever its parent was moved. A short one could be the user's, so it must also be new.
 */
export function belongsTo(staged: Pick<StagedItem, 'name' | 'createdAt'>, dataset: string, createdAt: number): boolean {
  const [own, found] = [lastSegment(staged.name), lastSegment(dataset)];
  if (found !== own && !found.startsWith(`${own}-`)) return false;
  if (own.startsWith(STAGED_PREFIX)) return true;
  return parentOf(dataset) === parentOf(staged.name) && createdAt > staged.createdAt - CLOCK_SLACK_MS;
}

async function listParts(zfs: Zfs, staged: StagedItem): Promise<string[]> {
  const all = lines(await zfs.run(['zfs', 'list', '-Hro', 'name', '-t', 'filesystem,volume', poolOf(staged.name)]));
  const named = all.filter((dataset) => belongsTo(staged, dataset, Infinity));
  if (named.length === 0) return [];
  return lines(await zfs.run(['zfs', 'list', '-Hpo', 'name,creation', ...named])).flatMap((line) => {
    const [dataset = '', creation] = line.split('\t');
    return belongsTo(staged, dataset, Number(creation) * 1000) ? dataset : [];
  });
}

/** The parts can be clones of each other, which takes -R. That must never reach a clone that is not staged. */
async function destroyWithClones({ zfs, mounts }: Needs, part: string, parts: string[]): Promise<void> {
  const doomed = lines(await zfs.run(['zfs', 'destroy', '-Rnvp', part])).flatMap(
    (line) => /^destroy\t(.*)/.exec(line)?.[1] ?? [],
  );
  const other = doomed.find((name) => !parts.some((each) => isWithin(datasetOf(name), each)));
  if (other) throw new PoolbarError('refused', `${part} stays, because ${datasetOf(other)} is a clone of it.`);
  await mounts.releaseDatasets();
  await zfs.run(['zfs', 'destroy', '-R', part]);
}

/** An item under the name that its pool has now. Null if that pool is away or suspended. */
export function inOpenPool({ pools }: Devices, item: StagedItem): StagedItem | null {
  const pool = pools.find(({ guid, name }) => (item.pool ? guid === item.pool : name === poolOf(item.name)));
  if (!pool || pool.health === 'SUSPENDED') return null;
  return { ...item, name: pool.name + item.name.slice(poolOf(item.name).length) };
}

/** Destroys the snapshots of one label in a tree. Returns false if its pool can't be written to now. */
export async function removeSnapshots({ zfs, devices }: Needs, item: StagedItem): Promise<boolean> {
  const staged = inOpenPool(devices, item);
  if (!staged) return false;
  // With -d, one that is still held goes when it is released.
  const { status, stderr } = await zfs.attempt(['zfs', 'destroy', '-rd', staged.name], ZFS_FAILURES);
  if (status === 0 || /could not find any snapshots|does not exist/.test(stderr)) return true;
  throw explainZfsFailure(stderr);
}

/** Destroys a staged dataset with its parts. Returns false if its pool can't be written to now. */
export async function removeDataset(needs: Needs, item: StagedItem): Promise<boolean> {
  const staged = inOpenPool(needs.devices, item);
  if (!staged) return false;
  for (let tries = 1; ;) {
    const parts = await listParts(needs.zfs, staged);
    if (!parts[0]) return true;
    await destroyWithClones(needs, parts[0], parts).catch((error) => {
      if (toFailure(error).code !== 'busy' || tries++ === BUSY_TRIES) throw error;
      return sleep(BUSY_PAUSE_MS);
    });
  }
}
