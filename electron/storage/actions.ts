import { truncate } from 'node:fs/promises';
import { PoolbarError, toFailure } from '../common/errors';
import { formatSize } from '../common/format';
import { isWorking } from '../common/pools/vdevs';
import { isWithin, lastSegment, lines } from '../common/text';
import { poolOf } from '../common/zfs-names';
import type { Action, ActionOf } from '../contract/actions';
import { explained } from '../host/files/errors';
import { passOver } from '../platform/log';
import type { Report } from '../platform/state-file';
import { planOf } from '../zfs/commands/actions';
import { previewDestroy } from './commands/destroy-guard';
import { nothingDestroyed, obstaclesTo } from './commands/destroy-obstacles';
import { runCaptured } from './commands/invocation';
import { mountPool } from './commands/mount-pool';
import { inodeOf } from './devices/candidates';
import type { Devices } from './devices/devices';
import { withNewDevices } from './devices/new-devices';
import type { Staging } from './staging/staging';
import { unlockThroughKeystore } from './volumes/mounts';
import { snapshotAllButCopies } from './pools/copies';
import type { CopyProgress } from './pools/copy-in/copy-in';
import { createFromFolder } from './pools/copy-in/move-into-dataset';
import { createPoolWithCopy } from './pools/copy-in/pool-with-copy';
import { tellingOfHiddenFiles, unmountDataset, type DatasetMountNeeds } from './pools/dataset-mounts';
import type { KnownPools } from './pools/known-pools';

export interface ActionNeeds extends DatasetMountNeeds {
  devices: Devices;
  known: KnownPools;
  staging: Staging;
  report: Report;
}

/** Notes where a missing device is now, which is where ZFS's next look for it leads. */
async function noteNewPlace(
  { devices, known }: ActionNeeds,
  { pool, vdev, path }: ActionOf<'reconnect'>,
): Promise<void> {
  const { labels, source } = await devices.candidates.inspect(path);
  const remembered = known.find(devices.pools.find(({ name }) => name === pool)?.guid ?? '');
  if (!remembered || !labels.some(({ guid }) => guid === vdev))
    throw new PoolbarError('invalid', `${path} is not the device that ${pool} misses.`);
  const members = remembered.members.map((each) =>
    each.guid === vdev ? { ...each, path, inode: inodeOf(source) } : each,
  );
  known.update(remembered.guid, { members });
}

/** `zpool online` only warns when a device stays faulted. */
function checkIsBack(devices: Devices, vdev: string): void {
  const leaf = devices.leaves.find(({ guid }) => guid === vdev);
  if (!leaf || isWorking(leaf)) return;
  const advice = 'If it was moved, drop it on this window. Otherwise connect or replace it.';
  throw new PoolbarError('missing', `${lastSegment(leaf.path)} is still not working. ${advice}`);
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

/** ZFS destroys snapshots all or none, but does not say which hold or program is in the way. */
async function destroySnapshots(needs: ActionNeeds, action: ActionOf<'destroySnapshots'>): Promise<void> {
  const { argv } = planOf(action);
  try {
    await needs.commands.run(argv);
  } catch (error) {
    const obstacles = await previewDestroy(needs.zfs, action.recursive ? 'r' : '', argv.at(-1) ?? '')
      .then((doomed) => obstaclesTo(needs, doomed))
      .catch(passOver('Looking for what keeps the snapshots', []));
    throw obstacles.length > 0 ? nothingDestroyed(obstacles, toFailure(error).detail) : error;
  }
}

/** The actions that can mount a dataset over files. The sheets that create or rename one say so beforehand. */
const MAY_HIDE_FILES: Action['kind'][] = ['clone', 'setProperties', 'inherit', 'unlock'];

export function perform(needs: ActionNeeds, action: Action, progress: CopyProgress): Promise<void> {
  const work = (): Promise<void> => carryOut(needs, action, progress);
  return MAY_HIDE_FILES.includes(action.kind) ? tellingOfHiddenFiles(needs, work) : work();
}

async function carryOut(needs: ActionNeeds, action: Action, progress: CopyProgress): Promise<void> {
  const { guest, commands, mounts, devices, hostView } = needs;
  const secret = 'passphrase' in action && action.passphrase !== undefined ? `${action.passphrase}\n` : undefined;
  const run = (): Promise<string> => commands.run(planOf(action).argv, secret);

  // A pool shows as soon as ZFS has it, which can be before the command that opens it is done.
  if (action.kind === 'eject' || action.kind === 'destroyPool') await devices.quiet();
  if (action.kind === 'snapshot') return snapshotAllButCopies(needs.zfs, action);
  if (action.kind === 'destroySnapshots') return destroySnapshots(needs, action);
  if (action.kind === 'createDataset' && action.moveIn) return createFromFolder(needs, action, secret);
  if (action.kind === 'createPool' && action.copyIn?.length) return createPoolWithCopy(needs, action, run, progress);
  if (action.kind === 'setProperties' || action.kind === 'inherit')
    return void (await commands.runAsUser(planOf(action).argv));
  if (action.kind === 'reconnect') await noteNewPlace(needs, action);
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
  if (action.kind !== 'unlock' || !(await unlockThroughKeystore(needs, action)))
    await ('devices' in action ? withNewDevices(devices, action.devices, run) : run());
  if (action.kind === 'reconnect' || (action.kind === 'device' && action.verb === 'online'))
    checkIsBack(devices, action.vdev);
  if (action.kind === 'unlock') {
    await runCaptured(guest, (caller) => mountPool(needs, caller, poolOf(action.dataset), { below: action.dataset }));
    const problems = await hostView.update('mounts');
    if (problems.length > 0) throw new PoolbarError('mount', [`${action.dataset} is unlocked.`, ...problems].join(' '));
  }
}
