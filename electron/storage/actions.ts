import { constants } from 'node:fs';
import { copyFile, stat, truncate, utimes } from 'node:fs/promises';
import { basename, join } from 'node:path';
import type { Action, ActionOf } from '../contract/actions';
import { PoolbarError } from '../contract/errors';
import type { Losses } from '../contract/findings';
import { formatSize } from '../contract/format';
import { isWithin, poolOf } from '../contract/text';
import { explained, flushToDrive } from '../host/files';
import { planOf } from '../zfs/actions';
import { parseDestroyPreview } from '../zfs/listings';
import { mountPool, unmountDataset } from './dataset-mounts';
import { withNewDevices } from './new-devices';
import type { Storage } from './storage';

async function copyInto({ mounts }: Storage, pool: string, files: string[]): Promise<void> {
  for (const file of files) {
    const folder = mounts.ofPool(pool)?.path;
    if (!folder)
      throw new PoolbarError('mount', `${pool} was made, but it is not mounted, so nothing was copied into it.`);
    const copy = join(folder, basename(file));
    await explained(file, copyFile(file, copy, constants.COPYFILE_EXCL));
    const { atime, mtime } = await stat(file);
    await utimes(copy, atime, mtime);
    await flushToDrive(copy);
  }
}

async function growFile({ devices }: Storage, { vdev, size }: ActionOf<'grow'>): Promise<void> {
  const leaf = devices.leaves.find(({ guid }) => guid === vdev);
  const candidate = leaf && (await devices.candidates.inspect(devices.behind(leaf.path)?.path ?? leaf.path));
  if (!candidate || candidate.source.isDevice || !devices.isAttached(candidate)) {
    throw new PoolbarError('invalid', 'Only a file that the pool is using can be grown.');
  }
  if (size <= candidate.source.size) {
    throw new PoolbarError('invalid', `The file has ${formatSize(candidate.source.size)} already, and can only grow.`);
  }
  await explained(candidate.path, truncate(candidate.path, size));
}

export async function perform(storage: Storage, action: Action): Promise<void> {
  const { commands, mounts, devices } = storage;
  const secret = 'passphrase' in action && action.passphrase !== undefined ? `${action.passphrase}\n` : undefined;
  const run = (): Promise<string> => commands.must(planOf(action).argv, secret);

  if (action.kind === 'grow') await growFile(storage, action);
  if (action.kind === 'lock' && mounts.inGuest.some(({ dataset }) => isWithin(dataset, action.dataset))) {
    await unmountDataset(storage, action.dataset, false);
  }
  if (action.kind === 'replace') {
    // ZFS spells "the same path again" by leaving the new device out.
    const old = devices.leaves.find(({ guid }) => guid === action.vdev);
    const inPlace = old && (devices.behind(old.path)?.path ?? old.path) === action.devices[0]?.path;
    if (inPlace)
      return withNewDevices(storage, action.devices, () => commands.must(planOf({ ...action, devices: [] }).argv));
  }
  await ('devices' in action ? withNewDevices(storage, action.devices, run) : run());
  if (action.kind === 'createPool') await copyInto(storage, action.pool, action.copyIn ?? []);
  if (action.kind === 'unlock') {
    await commands.capture((caller) => mountPool(storage, caller, poolOf(action.dataset), { below: action.dataset }));
    await commands.settle('mounts');
  }
}

/** What an action would destroy. It changes nothing. */
export async function lossesOf({ zfs }: Storage, action: Action): Promise<Losses> {
  if (action.kind !== 'destroyPool' && action.kind !== 'destroyDataset') return { items: [], bytes: null };
  const name = action.kind === 'destroyPool' ? action.pool : action.dataset;
  const datasets = await zfs.datasets(name);
  const items =
    action.kind === 'destroyPool'
      ? [...datasets, ...(await zfs.snapshots(name, true))].map((each) => each.name)
      : parseDestroyPreview(await zfs.run(['zfs', 'destroy', '-rnvp', name])).items.reverse();
  return { items, bytes: datasets[0]?.used ?? null };
}
