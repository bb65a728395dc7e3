import { join } from 'node:path';
import { isStaged } from '../../common/staged-names';
import { isWithin } from '../../common/text';
import type { Dataset } from '../../contract/datasets';
import type { Mounts } from '../mounts/mounts';
import type { Zfs } from '../zfs';
import type { Caller } from './invocation';

export interface MountPoolNeeds {
  zfs: Zfs;
  mounts: Mounts;
}

const mountsItself = ({ canMount, mountpoint }: Dataset): boolean => canMount === 'on' && mountpoint.startsWith('/');

/** The arguments of few `zfs mount` commands that together mount `datasets`, outer ones first, and none of `avoided`. */
export function mountsAround(
  datasets: readonly Pick<Dataset, 'name' | 'mountpoint'>[],
  avoided: readonly string[],
): string[][] {
  const trees: string[] = [];
  return datasets
    .toSorted((a, b) => a.mountpoint.length - b.mountpoint.length)
    .flatMap(({ name }) => {
      if (trees.some((tree) => isWithin(name, tree))) return [];
      if (avoided.some((each) => isWithin(each, name))) return [[name]];
      trees.push(name);
      return [['-R', name]];
    });
}

/** A new folder in the mount root, named after a dataset or snapshot. */
export async function makeFolderBeside({ zfs, mounts }: MountPoolNeeds, name: string): Promise<string> {
  const taken = (await zfs.mounts()).map(({ path }) => path);
  const wanted = join(mounts.root, name.replace(/[/@]/g, '-'));
  let path = wanted;
  for (let number = 2; taken.some((each) => isWithin(each, path)); number++) path = `${wanted}-${number}`;
  await zfs.run(['busybox', 'mkdir', '-p', path]);
  return path;
}

/** There is no fstab here, so a `legacy` dataset goes where its name says. */
export async function mountLegacy({ zfs, mounts }: MountPoolNeeds, dataset: string): Promise<void> {
  const byName = join(mounts.root, dataset);
  // A read-only parent can't be given a folder, so its child goes beside the pool.
  const path =
    (await zfs.attempt(['busybox', 'mkdir', '-p', byName], [1])).status === 0
      ? byName
      : await makeFolderBeside({ zfs, mounts }, dataset);
  await zfs.run(['/usr/bin/mount', '-t', 'zfs', dataset, path]);
}

/** Mounts in the guest what a pool's own system would: its root file system first, then all that mounts itself. Staged datasets stay unmounted. */
export async function mountPool(
  needs: MountPoolNeeds,
  caller: Caller,
  pool: string,
  { options, below = pool }: { options?: string; below?: string } = {},
): Promise<number> {
  const { zfs } = needs;
  const mounted = new Set((await zfs.mounts()).map(({ dataset }) => dataset));
  const unlocked = (await zfs.catalog.datasets(below)).filter(({ type, locked }) => type === 'filesystem' && !locked);
  const staged = new Set(isStaged(below) ? [] : unlocked.map(({ name }) => name).filter(isStaged));
  const datasets = unlocked.filter(({ name }) => !staged.has(name));
  const escaping = datasets.find(({ mountpoint }) => mountpoint.split('/').includes('..'));
  if (escaping) {
    caller.warn(
      `${pool} is not mounted: the mountpoint of ${escaping.name} leads out of the mount root. Change it first.`,
    );
    return 1;
  }
  const mount = (...args: string[]): Promise<number> =>
    caller.attempt(['zfs', 'mount', ...(options ? ['-o', options] : []), ...args], 'nothing');

  if (datasets.some(({ canMount }) => canMount === 'noauto')) {
    const [altroot, bootfs] = (await zfs.run(['zpool', 'get', '-Ho', 'value', 'altroot,bootfs', pool])).split('\n');
    const roots = datasets.filter(({ mountpoint, canMount }) => mountpoint === altroot && canMount === 'noauto');
    const root = roots.find(({ name }) => name === bootfs) ?? roots[0];
    if (root && !roots.some(({ name }) => mounted.has(name))) await mount(root.name);
  }
  if (datasets.some(mountsItself)) {
    if (staged.size === 0) return mount('-R', below);
    // `zfs mount -R` can leave nothing out.
    const waiting = datasets.filter((dataset) => mountsItself(dataset) && !mounted.has(dataset.name));
    let status = 0;
    for (const args of mountsAround(waiting, [...staged])) status = (await mount(...args)) || status;
    return status;
  }
  for (const { name, mountpoint, canMount } of datasets) {
    if (mountpoint !== 'legacy' || canMount !== 'on' || mounted.has(name)) continue;
    await mountLegacy(needs, name).catch((error: Error) => caller.warn(`${name} was not mounted: ${error.message}`));
  }
  return 0;
}
