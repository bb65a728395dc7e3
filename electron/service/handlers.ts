import { mkdir } from 'node:fs/promises';
import { PoolbarError } from '../contract/errors';
import { requests, type Method, type Params, type Result } from '../contract/requests';
import { poolOf } from '../contract/text';
import { explained } from '../host/files';
import { checkMountFolder } from '../host/mount-folders';
import { physicalPath } from '../host/mount-plan';
import { readMountTable } from '../host/mount-table';
import { mountDataset, unmountDataset } from '../storage/dataset-mounts';
import type { Service } from './service';

/** The requests that the socket server answers itself, because they are about the connection or the process. */
export type SocketMethod = 'command.run' | 'service.handOver';
export type ServiceMethod = Exclude<Method, SocketMethod>;

type Handlers = { [M in ServiceMethod]: (service: Service, params: Params<M>) => Promise<Result<M> | void> };

const handlers: Handlers = {
  'service.status': (service) => service.status(),
  'service.state': async (service) => (await service.refresh(), service.state),
  'service.start': async (service) => void (await service.start()),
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
    await helper.run('mount', `${port}`, `/${pool}`, physicalPath(folder));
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
): Promise<Result<M>> {
  const checked = parseParams(method, params);
  if (!Object.hasOwn(handlers, method)) throw new PoolbarError('invalid', `${method} only works over the socket.`);
  return ((await handlers[method](service, checked)) ?? null) as Result<M>;
}
