import { constants } from 'node:fs';
import { copyFile, stat, truncate, utimes } from 'node:fs/promises';
import { basename, join } from 'node:path';
import type { Action, ActionOf } from '../../contract/actions';
import { PoolbarError } from '../../common/errors';
import { formatSize } from '../../common/format';
import { isWithin, lines, poolOf } from '../../common/text';
import { explained, flushToDrive } from '../../host/files';
import { planOf } from '../../zfs/actions';
import { mountPool, unmountDataset } from '../commands/dataset-mounts';
import { withNewDevices } from '../devices/new-devices';
import type { Storage } from '../storage';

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

  // A pool shows as soon as ZFS has it, which can be before the command that opens it is done.
  if (action.kind === 'eject' || action.kind === 'destroyPool') await devices.quiet();
  if (action.kind === 'grow') await growFile(storage, action);
  if (action.kind === 'lock' && mounts.inGuest.some(({ dataset }) => isWithin(dataset, action.dataset))) {
    await unmountDataset(storage, action.dataset, false);
  }
  if (action.kind === 'release') {
    const tags = lines(await run()).flatMap((line) => line.split('\t')[1] ?? []);
    for (const tag of tags) await commands.must(['zfs', 'release', '--', tag, action.snapshot]);
    return;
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
