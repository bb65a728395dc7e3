import { mkdir } from 'node:fs/promises';
import { resolve } from 'node:path';
import { messageOf, PoolbarError } from '../../common/errors';
import { requests, type Method, type Params, type Result } from '../../contract/requests';
import { commandLine, poolOf } from '../../common/text';
import { listDisks, nodeOf } from '../../host/disks';
import { explained } from '../../host/files';
import { checkMountFolder } from '../../host/mount-folders';
import { mountAbilities, physicalPath } from '../../host/mount-plan';
import { readMountTable } from '../../host/mount-table';
import { mountDataset, unmountDataset } from '../../storage/commands/dataset-mounts';
import { perform } from '../../storage/pools/actions';
import { checkCoversNoSystemFolder } from '../../storage/commands/altroot';
import { findPools, inspectDrop } from '../../storage/pools/discovery';
import { fileFacts } from '../../storage/devices/new-devices';
import { olderSystems, poolTraffic } from '../../storage/pools/pool-details';
import { lossesOf } from '../../storage/snapshots/losses';
import { planOf } from '../../zfs/actions';
import { listProperties, parseDamagedFiles, parseHistory, parseProperties } from '../../zfs/listings';
import { overrides } from '../configuration';
import type { Service } from '../service';
import { onStorage, whileRunning, type Handlers, type ServiceMethod } from './handler';
import { historyHandlers } from './history-handlers';
import { listEvents } from '../watch/event-log';
import { updateUnitCache, writeUnits } from '../units';

const handlers: Handlers = {
  'service.status': (service) => service.status(),
  'service.state': async (service) => (await service.refresh(), service.state),
  'service.start': async (service, { cold }) => void (await service.start(cold)),
  'service.stop': (service, { force = false }) => service.stop(force),

  async 'mount.dataset'(service, { dataset, folder, asRoot }) {
    const storage = await service.storage();
    const pool = storage.devices.pools.find(({ name }) => name === poolOf(dataset));
    if (pool && asRoot !== undefined) storage.known.update(pool.guid, { asRoot });
    return mountDataset(storage, dataset, folder);
  },

  async 'mount.server'({ helper }, { port, pool, folder }) {
    await checkMountFolder(physicalPath(folder));
    await explained(folder, mkdir(folder, { recursive: true }));
    try {
      await helper.run('mount', `${port}`, `/${pool}`, physicalPath(folder));
    } catch (error) {
      if ((await mountAbilities(true)).nfsClient) throw error;
      const cause = 'This system can’t mount NFS: its kernel has no NFS client, or it may not mount at all.';
      throw new PoolbarError('mount', `${pool} was not mounted. ${cause}`, messageOf(error));
    }
  },

  async 'mount.remove'(service, { target, force = false }) {
    const path = target.startsWith('/') ? physicalPath(target) : target;
    const isNfs = (await readMountTable()).some(
      (entry) => entry.path === path && entry.source.startsWith('127.0.0.1:'),
    );
    const running = service.machine.state.state === 'running' || (await service.machine.leftRunning());
    const storage = running ? await service.storage() : null;
    if (isNfs && !storage?.mounts.active.some((mount) => mount.path === path)) {
      return service.helper.run('unmount', path, force ? 'force' : 'gently');
    }
    if (!storage) throw new PoolbarError('missing', `${target} is not mounted.`);
    return unmountDataset(storage, path, force);
  },

  'action.run': (service, action) =>
    service.tasks.run({ title: planOf(action).title }, async () => {
      // The caller sees the result in the state by the time it gets the answer.
      await perform(await service.storage(), action).finally(service.refresh);
    }),
  'action.preview': async (_, action) => commandLine(planOf(action).argv),
  'action.losses': onStorage(lossesOf),
  'events.list': (_, filter) => listEvents(filter),
  async 'units.write'(service, { folder }) {
    if (service.machine.state.state === 'running') await updateUnitCache(await service.storage());
    return writeUnits(service, folder);
  },
  'task.cancel': async (service, { id }) => service.tasks.cancel(id),
  'notice.dismiss': async (service, { text }) => service.dismiss(text),

  'drop.inspect': onStorage((storage, { paths }) => inspectDrop(storage, paths)),
  'file.inspect': onStorage((storage, { path }) => fileFacts(storage, path)),
  'disks.list': onStorage(async ({ devices }) =>
    (await listDisks()).map((disk) => {
      const inPool = devices.disks.all.some(({ path }) =>
        [disk.path, disk.partitionOf ?? ''].map(nodeOf).includes(path),
      );
      return inPool ? { ...disk, refusal: 'is part of an open pool' } : disk;
    }),
  ),
  'pools.find': onStorage((storage, { places }) => findPools(storage, places)),
  'pool.retry': onStorage(async ({ pools, known, commands }, { guid }) => {
    const pool = known.find(guid);
    if (pool && pools.away.has(guid)) await pools.reopen(pool);
    await commands.settle('mounts');
  }),
  'pool.forget': onStorage(async ({ pools }, { guid }) => pools.forget(guid)),
  'pool.history': whileRunning(async ({ zfs }, { pool }) => parseHistory(await zfs.run(['zpool', 'history', pool]))),
  'pool.damagedFiles': whileRunning(async ({ zfs }, { pool }) =>
    parseDamagedFiles(await zfs.run(['zpool', 'status', '-v', pool])),
  ),
  'pool.traffic': whileRunning((storage, { pool }) => poolTraffic(storage, pool)),
  'pool.olderSystems': onStorage(olderSystems),
  'properties.list': whileRunning(async ({ zfs }, { scope, target }) =>
    parseProperties(await zfs.run(listProperties(scope, target))),
  ),
  ...historyHandlers,

  'settings.get': async ({ configuration }) => ({ values: configuration.effective, fixed: Object.keys(overrides()) }),
  async 'settings.set'(service, values) {
    const { settings } = service.configuration;
    if (values.mountRoot !== null) checkCoversNoSystemFolder(physicalPath(resolve(values.mountRoot)));
    const wasStopped = service.machine.state.state === 'stopped';
    await service.stop(false);
    const chosen = Object.entries(values).filter(([name]) => !(name in overrides()));
    settings.write({ ...settings.value, ...Object.fromEntries(chosen) });
    if (!wasStopped) await service.start();
  },
};

export function parseParams<M extends Method>(method: M, params: unknown): Params<M> {
  if (!Object.hasOwn(requests, method)) throw new PoolbarError('invalid', `There is no request called ${method}.`);
  const parsed = requests[method].params.safeParse(params ?? {});
  if (parsed.success) return parsed.data as Params<M>;
  const [issue] = parsed.error.issues;
  throw new PoolbarError(
    'invalid',
    `The request's ${issue?.path.join('.') || 'parameters'} is not valid: ${issue?.message}`,
  );
}

/** Checks a request from outside, and answers it. */
export async function handle<M extends ServiceMethod>(
  service: Service,
  method: M,
  params: unknown,
  signal?: AbortSignal,
): Promise<Result<M>> {
  const checked = parseParams(method, params);
  if (!Object.hasOwn(handlers, method)) throw new PoolbarError('invalid', `${method} only works over the socket.`);
  return ((await handlers[method](service, checked, signal)) ?? null) as Result<M>;
}
