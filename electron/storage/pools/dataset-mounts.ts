import { PoolbarError } from '../../common/errors';
import { isWithin } from '../../common/text';
import { datasetOf, poolOf } from '../../common/zfs-names';
import { physicalPath } from '../../host/files/paths';
import type { Guest } from '../../vm/guest';
import { topmost } from '../../zfs/mount-table';
import { warningsOfHiddenFiles } from '../commands/hidden-files';
import type { HostView } from '../commands/host-view';
import { runCaptured } from '../commands/invocation';
import { mountLegacy, mountPool, type MountPoolNeeds } from '../commands/mount-pool';
import type { PoolCommands } from './pool-commands';

export interface DatasetMountNeeds extends MountPoolNeeds {
  guest: Guest;
  commands: PoolCommands;
  hostView: HostView;
}

/** Does some work that may mount datasets, and leaves a notice for each one that now hides files. */
export async function tellingOfHiddenFiles<T>(
  { zfs, mounts, commands }: DatasetMountNeeds,
  work: () => Promise<T>,
): Promise<T> {
  const before = mounts.inGuest;
  const result = await work();
  for (const warning of await warningsOfHiddenFiles(zfs, before, mounts.inGuest)) commands.report(warning);
  return result;
}

/** `poolbar mount DATASET [DIR]`. Returns where the dataset shows on the host. */
export const mountDataset = (needs: DatasetMountNeeds, name: string, folder?: string): Promise<string> =>
  tellingOfHiddenFiles(needs, () => mountAndShow(needs, name, folder));

async function mountAndShow(needs: DatasetMountNeeds, name: string, folder?: string): Promise<string> {
  const { guest, zfs, mounts, commands, hostView } = needs;
  const [dataset] = await zfs.catalog.datasets(name);
  const inGuest = (): string | undefined => mounts.inGuest.find((mount) => mount.dataset === name)?.path;
  if (name === poolOf(name)) await runCaptured(guest, (caller) => mountPool(needs, caller, name));
  await hostView.update('mounts');
  const wholePool = name === poolOf(name) && folder === undefined && mounts.host.ofPool(name);
  if (wholePool) return wholePool.path;
  if (!inGuest()) {
    if (dataset?.mountpoint === 'legacy') await mountLegacy(needs, name);
    else await commands.run(['zfs', 'mount', name]);
    await mounts.reconcile();
  }
  return showOnHost(needs, name, folder);
}

/** Shows on the host what is mounted in the guest, and returns where. */
export async function showOnHost(
  { mounts, hostView }: DatasetMountNeeds,
  name: string,
  folder?: string,
): Promise<string> {
  const path = await physicalPath(folder ?? mounts.inGuest.find((mount) => mount.dataset === name)?.path ?? '/');
  const shown = (): boolean =>
    mounts.host.active.some((mount) =>
      folder ? mount.dataset === name && mount.path === path : isWithin(path, mount.path),
    );
  if (!shown()) {
    mounts.host.request(path, name);
    await mounts.reconcile();
  }
  hostView.announceChange();
  if (shown()) return path;
  mounts.host.request(path, null);
  throw new PoolbarError('mount', mounts.problems.get(name) ?? `${name} could not be mounted.`);
}

/** `poolbar unmount DATASET|DIR`. A folder that was asked for goes alone; otherwise the dataset is unmounted. */
export async function unmountDataset(needs: DatasetMountNeeds, target: string, force: boolean): Promise<void> {
  const { mounts, hostView, guest } = needs;
  const shown = mounts.host.active.find(({ path }) => path === target)?.dataset ?? target;
  const isVolume = mounts.inGuest.some(
    (mount) => mount.isVolume && [mount.dataset, datasetOf(mount.dataset)].includes(shown),
  );
  if (isVolume) {
    // The snapshots of an attached volume may be in use as disks of their own.
    const withSnapshots = !mounts.inGuest.some(({ dataset, isDisk }) => isDisk && dataset === shown);
    const closing = mounts.inGuest.filter(
      ({ dataset }) => dataset === shown || (withSnapshots && datasetOf(dataset) === shown),
    );
    const forget = async (): Promise<void> => closing.forEach(({ dataset }) => mounts.attached.forget(dataset));
    return hostView.withoutMounts((dataset) => dataset === shown, force, forget, { withSnapshots });
  }
  const requested = mounts.host.active.filter(
    ({ path, dataset }) => mounts.host.isRequested(path) && (path === target || dataset === target),
  );
  for (const mount of requested) await mounts.unmountRequested(mount);
  hostView.announceChange();
  if (requested.some(({ path }) => path === target)) return;

  const name = target.startsWith('/') ? mounts.inGuest.find(({ path }) => path === target)?.dataset : target;
  const below = mounts.inGuest.filter(({ dataset }) => name !== undefined && isWithin(dataset, name));
  if (!name || below.length === 0) throw new PoolbarError('missing', `${target} is not mounted.`);
  await hostView.withoutMounts(
    (dataset) => isWithin(dataset, name),
    force,
    async () => {
      // umount also takes legacy datasets, which `zfs unmount` refuses.
      for (const { path } of topmost(below.filter((mount) => !mount.isVolume)))
        await guest.run(['/usr/bin/umount', '-R', path]);
    },
  );
}

/** A folder that the user ejected stays away, as if they had chosen Unmount. */
export async function followEjections(needs: DatasetMountNeeds): Promise<void> {
  for (const { path } of await needs.mounts.ejected()) await unmountDataset(needs, path, false);
}
