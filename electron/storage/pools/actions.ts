import { constants } from 'node:fs';
import { copyFile, stat, truncate, utimes } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { PoolbarError } from '../../common/errors';
import { formatSize } from '../../common/format';
import { isWithin, lines, poolOf } from '../../common/text';
import type { Action, ActionOf } from '../../contract/actions';
import { explained, flushToDrive } from '../../host/files';
import { planOf } from '../../zfs/actions';
import { runCaptured } from '../commands/invocation';
import { mountPool } from '../commands/mount-pool';
import type { Devices } from '../devices/devices';
import { withNewDevices } from '../devices/new-devices';
import type { Mounts } from '../mounts/mounts';
import { snapshotAllButCopies } from './copies';
import { unmountDataset, type DatasetMountNeeds } from './dataset-mounts';

export interface ActionNeeds extends DatasetMountNeeds {
  devices: Devices;
}

async function copyInto(mounts: Mounts, pool: string, files: string[]): Promise<void> {
  for (const file of files) {
    const folder = mounts.host.ofPool(pool)?.path;
    if (!folder)
      throw new PoolbarError('mount', `${pool} was made, but it is not mounted, so nothing was copied into it.`);
    const copy = join(folder, basename(file));
    await explained(file, copyFile(file, copy, constants.COPYFILE_EXCL));
    const { atime, mtime } = await stat(file);
    await utimes(copy, atime, mtime);
    await flushToDrive(copy);
  }
}

async function growFile(devices: Devices, { vdev, size }: ActionOf<'grow'>): Promise<void> {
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

export async function perform(needs: ActionNeeds, action: Action): Promise<void> {
  const { guest, commands, mounts, devices, hostView } = needs;
  const secret = 'passphrase' in action && action.passphrase !== undefined ? `${action.passphrase}\n` : undefined;
  const run = (): Promise<string> => commands.run(planOf(action).argv, secret);

  // A pool shows as soon as ZFS has it, which can be before the command that opens it is done.
  if (action.kind === 'eject' || action.kind === 'destroyPool') await devices.quiet();
  if (action.kind === 'snapshot') return snapshotAllButCopies(needs.zfs, action);
  if (action.kind === 'grow') await growFile(devices, action);
  if (action.kind === 'lock' && mounts.inGuest.some(({ dataset }) => isWithin(dataset, action.dataset))) {
    await unmountDataset(needs, action.dataset, false);
  }
  if (action.kind === 'release') {
    const tags = lines(await run()).flatMap((line) => line.split('\t')[1] ?? []);
    for (const tag of tags) await commands.run(['zfs', 'release', '--', tag, action.snapshot]);
    return;
  }
  if (action.kind === 'replace') {
    // ZFS spells "the same path again" by leaving the new device out.
    const old = devices.leaves.find(({ guid }) => guid === action.vdev);
    const inPlace = old && (devices.behind(old.path)?.path ?? old.path) === action.devices[0]?.path;
    if (inPlace)
      return withNewDevices(devices, action.devices, () => commands.run(planOf({ ...action, devices: [] }).argv));
  }
  await ('devices' in action ? withNewDevices(devices, action.devices, run) : run());
  if (action.kind === 'createPool') await copyInto(mounts, action.pool, action.copyIn ?? []);
  if (action.kind === 'unlock') {
    await runCaptured(guest, (caller) => mountPool(needs, caller, poolOf(action.dataset), { below: action.dataset }));
    await hostView.update('mounts');
  }
}
