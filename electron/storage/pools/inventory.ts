import { driveNameOf } from '../../common/pools/drive-name';
import { isStaged } from '../../common/staged-names';
import { isWithin, parentOf } from '../../common/text';
import { datasetOf, poolOf } from '../../common/zfs-names';
import type { Dataset } from '../../contract/datasets';
import type { ClosedPool, Pool, PoolStatus, VmState } from '../../contract/state';
import { passOver } from '../../platform/log';
import { changedTrees, type Changed } from '../../zfs/changes';
import { byName } from '../../zfs/datasets';
import type { Devices } from '../devices/devices';
import type { LostFiles } from '../devices/lost-files';
import type { Mounts } from '../mounts/mounts';
import type { Zfs } from '../zfs';
import type { KnownPool, KnownPools } from './known-pools';
import type { Register } from './register';

export interface InventoryNeeds {
  zfs: Zfs;
  devices: Devices;
  mounts: Mounts;
  known: KnownPools;
  register: Register;
  lostFiles: LostFiles;
}

/** The pools as last read, with their host mounts, and the known pools that are away. */
export function describePools(
  { devices, mounts, known, register, lostFiles }: InventoryNeeds,
  datasets: Map<string, Dataset[]>,
): Pool[] {
  // A volume also counts as mounted where one of its snapshots is.
  const mountedAt = new Map(mounts.inGuest.map(({ dataset, path }) => [datasetOf(dataset), path]));
  const isAway = (guid: string): boolean =>
    register.away.has(guid) && !devices.pools.some((pool) => pool.guid === guid);
  const away: PoolStatus[] = known.all
    .filter(({ guid }) => isAway(guid))
    .map(({ guid, name }) => ({
      ...{ guid, name, health: 'AWAY', explanation: register.away.get(guid) ?? null },
      ...{ vdevs: [], work: [], dataErrors: 0, checkpointedAt: null },
    }));
  return [...devices.pools, ...away]
    .map((status) => {
      const here = !isAway(status.guid);
      const mount = here ? mounts.host.ofPool(status.name) : undefined;
      return {
        ...status,
        readOnly: devices.importOptions.get(status.guid)?.readOnly ?? known.find(status.guid)?.readOnly ?? false,
        mount: mount ? { path: mount.path, transport: mount.transport } : null,
        mountProblem: [...mounts.problems].find(([dataset]) => poolOf(dataset) === status.name)?.[1] ?? null,
        lostFiles: lostFiles.of(status).map(({ path }) => path),
        datasets: (here ? (datasets.get(status.guid) ?? []) : []).map((dataset) => ({
          ...dataset,
          mountedAt: mountedAt.get(dataset.name) ?? null,
        })),
      };
    })
    .sort((a, b) => a.name.localeCompare(b.name));
}

/** With more changes than this, one listing of everything is no slower. */
const MAX_READ_ALONE = 30;

/** Reads the changed datasets again, with those above them, whose used space follows. The rest stay as they were. */
async function readChanged(zfs: Zfs, earlier: Dataset[], changed: NonNullable<Changed>): Promise<Dataset[]> {
  const trees = changedTrees(changed);
  const isInTree = (name: string): boolean => trees.some((tree) => isWithin(name, tree));
  const ancestry = (name: string): string[] => (name ? [name, ...ancestry(parentOf(name))] : []);
  const single = new Set(changed.flatMap(({ name }) => ancestry(name)).filter((name) => !isInTree(name)));
  const fresh = await Promise.all([
    zfs.catalog.existingDatasets(trees, { recursive: true }),
    zfs.catalog.existingDatasets([...single]),
  ]);
  const kept = earlier.filter(({ name }) => !single.has(name) && !isInTree(name));
  return [...kept, ...fresh.flat()].sort(byName);
}

/** Each pool's datasets, by its GUID, without the staged ones. A suspended pool would not answer, so it keeps those it had. */
export async function readDatasets(
  { devices, zfs }: InventoryNeeds,
  earlier: Map<string, Dataset[]>,
  changed: Changed = null,
): Promise<Map<string, Dataset[]>> {
  const { pools } = devices;
  const answering = pools.filter(({ health }) => health !== 'SUSPENDED');
  const names = answering.map(({ name }) => name);
  const readAll = (): Promise<Dataset[]> => zfs.catalog.datasets(...names);
  const few = changed?.filter(({ name }) => names.includes(poolOf(name)));
  const wereRead = answering.every(({ guid, name }) => earlier.get(guid)?.[0]?.name === name);
  const reading =
    few && wereRead && new Set(few.map(({ name }) => name)).size <= MAX_READ_ALONE
      ? readChanged(
          zfs,
          answering.flatMap(({ guid }) => earlier.get(guid) ?? []),
          few,
        ).catch(passOver('Reading the changed datasets'))
      : undefined;
  const all = ((await reading) ?? (await readAll())).filter(({ name }) => !isStaged(name));
  return new Map(
    pools.map((pool) => [
      pool.guid,
      answering.includes(pool) ? all.filter(({ name }) => poolOf(name) === pool.name) : (earlier.get(pool.guid) ?? []),
    ]),
  );
}

/** The known pools that are not shown as open or away: those that were ejected, and those that wait for the guest. */
export const closedPoolsOf = (
  known: readonly KnownPool[],
  shown: readonly Pool[],
  vm: VmState['state'],
): ClosedPool[] =>
  known
    .filter(
      ({ guid, open, ejected }) => (open ? vm !== 'running' : ejected) && !shown.some((pool) => pool.guid === guid),
    )
    .map(({ guid, name, open }) => ({
      ...{ guid, name, isOpening: open && vm === 'starting' },
      ...(open && vm !== 'starting' && { isStopped: true as const }),
    }))
    .sort((a, b) => a.name.localeCompare(b.name));

/** Each pool's drive, also under the GUIDs that the pool had earlier, which jobs may still name. */
export const drivesOf = (known: readonly KnownPool[]): Record<string, string> =>
  Object.fromEntries(
    known.flatMap(({ guid, earlierGuids = [], name, members }) => {
      const drive = driveNameOf(
        name,
        members.map(({ path }) => path),
      );
      return [guid, ...earlierGuids].map((each) => [each, drive]);
    }),
  );
