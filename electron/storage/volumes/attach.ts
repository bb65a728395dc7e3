import { basename } from 'node:path';
import { PoolbarError } from '../../common/errors';
import { lastSegment } from '../../common/text';
import { checkSupports } from '../../compatibility/guests';
import type { AttachedVolume } from '../../contract/datasets';
import { passOver } from '../../platform/log';
import { makeFolderBeside } from '../commands/mount-pool';
import type { Mounts } from '../mounts/mounts';
import { showOnHost, unmountDataset, type DatasetMountNeeds } from '../pools/dataset-mounts';
import { checkIsOpenVolume } from './mounts';

/** Those whose file is there now. */
export const attachedVolumes = ({ attached, inGuest }: Mounts): AttachedVolume[] =>
  attached.all
    .filter(({ name }) => inGuest.some(({ dataset, isDisk }) => isDisk && dataset === name))
    .map((each) => ({ volume: each.name, path: attached.pathOf(each) }));

/** `poolbar volume attach`. Returns the path of the file that stands for the volume. */
export async function attachVolume(needs: DatasetMountNeeds, name: string): Promise<string> {
  const { zfs, mounts, hostView } = needs;
  checkSupports(zfs, 'attach-volume');
  await checkIsOpenVolume(zfs, name);
  const shown = mounts.inGuest.find(({ dataset }) => dataset === name);
  if (shown && !shown.isDisk) throw new PoolbarError('busy', `The files in ${name} are mounted. Unmount it first.`);
  const attachment = (shown && mounts.attached.all.find((each) => each.name === name)) || {
    name,
    guid: (await zfs.run(['zfs', 'get', '-Hpo', 'value', 'guid', name])).trim(),
    folder: basename(await makeFolderBeside(needs, name)),
    file: `${lastSegment(name).replace('@', '-')}.img`,
  };
  mounts.attached.remember(attachment);
  try {
    await hostView.update('mounts');
    const problem = mounts.problems.get(name);
    if (problem) throw new PoolbarError('mount', problem);
    await showOnHost(needs, name);
    return mounts.attached.pathOf(attachment);
  } catch (error) {
    if (!shown) await detachVolume(needs, name, true).catch(passOver(`Detaching ${name}`));
    throw error;
  }
}

/** Unless forced, it refuses while a program has the file open. */
export async function detachVolume(needs: DatasetMountNeeds, name: string, force: boolean): Promise<void> {
  const { mounts, hostView } = needs;
  if (mounts.inGuest.some(({ dataset, isDisk }) => isDisk && dataset === name))
    return unmountDataset(needs, name, force);
  if (!mounts.attached.all.some((each) => each.name === name))
    throw new PoolbarError('missing', `${name} is not attached.`);
  mounts.attached.forget(name);
  await hostView.update('mounts');
}
