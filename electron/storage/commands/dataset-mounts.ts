import { join } from 'node:path';
import { PoolbarError } from '../../common/errors';
import type { Dataset } from '../../contract/state';
import { isWithin, poolOf } from '../../common/text';
import { physicalPath } from '../../host/mount-plan';
import { topmost } from '../../zfs/mount-table';
import type { Caller } from './invocation';
import type { Storage } from '../storage';

const mountsItself = ({ canMount, mountpoint }: Dataset): boolean => canMount === 'on' && mountpoint.startsWith('/');

/** There is no fstab here, so a `legacy` dataset goes where its name says. */
async function mountLegacy({ guest, mountRoot }: Storage, dataset: string): Promise<void> {
  const path = join(mountRoot, dataset);
  await guest.must(['busybox', 'mkdir', '-p', path]);
  await guest.must(['/usr/bin/mount', '-t', 'zfs', dataset, path]);
}

/** Mounts in the guest what a pool's own system would: its root file system first, then all that mounts itself. */
export async function mountPool(
  storage: Storage,
  caller: Caller,
  pool: string,
  { options, below = pool }: { options?: string; below?: string } = {},
): Promise<number> {
  const { zfs } = storage;
  const mounted = new Set((await zfs.mounts()).map(({ dataset }) => dataset));
  const datasets = (await zfs.datasets(below)).filter(({ type, locked }) => type === 'filesystem' && !locked);
  const escaping = datasets.find(({ mountpoint }) => mountpoint.split('/').includes('..'));
  if (escaping) {
    caller.warn(
      `${pool} is not mounted: the mountpoint of ${escaping.name} leads out of the mount root. Change it first.`,
    );
    return 1;
  }
  const mount = (...args: string[]): Promise<number> =>
    caller.run(['zfs', 'mount', ...(options ? ['-o', options] : []), ...args], 'nothing');

  if (datasets.some(({ canMount }) => canMount === 'noauto')) {
    const [altroot, bootfs] = (await zfs.run(['zpool', 'get', '-Ho', 'value', 'altroot,bootfs', pool])).split('\n');
    const roots = datasets.filter(({ mountpoint, canMount }) => mountpoint === altroot && canMount === 'noauto');
    const root = roots.find(({ name }) => name === bootfs) ?? roots[0];
    if (root && !roots.some(({ name }) => mounted.has(name))) await mount(root.name);
  }
  if (datasets.some(mountsItself)) return mount('-R', below);
  for (const { name, mountpoint, canMount } of datasets) {
    if (mountpoint !== 'legacy' || canMount !== 'on' || mounted.has(name)) continue;
    await mountLegacy(storage, name).catch((error: Error) => caller.warn(`${name} was not mounted: ${error.message}`));
  }
  return 0;
}

/** `poolbar mount DATASET [DIR]`. Returns where the dataset shows on the host. */
export async function mountDataset(storage: Storage, name: string, folder?: string): Promise<string> {
  const { zfs, mounts, commands } = storage;
  const [dataset] = await zfs.datasets(name);
  const inGuest = (): string | undefined => mounts.inGuest.find((mount) => mount.dataset === name)?.path;
  if (name === poolOf(name)) await commands.capture((caller) => mountPool(storage, caller, name));
  await commands.settle('mounts');
  const wholePool = name === poolOf(name) && folder === undefined && mounts.ofPool(name);
  if (wholePool) return wholePool.path;
  if (!inGuest()) {
    if (dataset?.mountpoint === 'legacy') await mountLegacy(storage, name);
    else await commands.must(['zfs', 'mount', name]);
    await mounts.reconcile();
  }
  const path = physicalPath(folder ?? inGuest() ?? '/');
  const shown = (): boolean =>
    mounts.active.some((mount) =>
      folder ? mount.dataset === name && mount.path === path : isWithin(path, mount.path),
    );
  if (!shown()) {
    mounts.request(path, name);
    await mounts.reconcile();
  }
  storage.changed();
  if (shown()) return path;
  mounts.request(path, null);
  throw new PoolbarError('mount', mounts.problems.get(name) ?? `${name} could not be mounted.`);
}

/** `poolbar unmount DATASET|DIR`. A folder that was asked for goes alone; otherwise the dataset is unmounted. */
export async function unmountDataset(storage: Storage, target: string, force: boolean): Promise<void> {
  const { mounts, commands, guest } = storage;
  const requested = mounts.active.filter(
    ({ path, dataset }) => mounts.isRequested(path) && (path === target || dataset === target),
  );
  for (const mount of requested) await mounts.unmountRequested(mount);
  storage.changed();
  if (requested.some(({ path }) => path === target)) return;

  const name = target.startsWith('/') ? mounts.inGuest.find(({ path }) => path === target)?.dataset : target;
  const below = mounts.inGuest.filter(({ dataset }) => name !== undefined && isWithin(dataset, name));
  if (!name || below.length === 0) throw new PoolbarError('missing', `${target} is not mounted.`);
  await commands.withoutHostMounts(
    (dataset) => isWithin(dataset, name),
    force,
    async () => {
      // umount also takes legacy datasets, which `zfs unmount` refuses.
      for (const { path } of topmost(below)) await guest.must(['/usr/bin/umount', '-R', path]);
    },
  );
}

/** A folder that the user ejected stays away, as if they had chosen Unmount. */
export async function followEjections(storage: Storage): Promise<void> {
  for (const { path } of await storage.mounts.ejected()) await unmountDataset(storage, path, false);
}
