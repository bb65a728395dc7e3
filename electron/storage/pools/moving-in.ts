import { PoolbarError } from '../../common/errors';
import { isWithin, lastSegment, lines, parentOf } from '../../common/text';
import type { ActionOf } from '../../contract/actions';
import { programsUsing } from '../../host/open-files';
import { passOver } from '../../platform/log';
import { planOf } from '../../zfs/actions';
import type { DatasetMountNeeds } from './dataset-mounts';

/** The folder that a new dataset would be mounted over, if its parent is mounted. */
export async function folderToHide(
  { mounts, guest }: Pick<DatasetMountNeeds, 'mounts' | 'guest'>,
  dataset: string,
): Promise<{ path: string; items: number } | null> {
  const parent = mounts.inGuest.find((each) => each.dataset === parentOf(dataset));
  if (!parent) return null;
  const path = `${parent.path}/${lastSegment(dataset)}`;
  // Where there is no folder, it prints nothing.
  const { stdout } = await guest.attempt(['find', path, '-mindepth', '1', '-maxdepth', '1', '-printf', '.']);
  return { path, items: stdout.length };
}

/** Makes a dataset of a folder. The files are copied first, and only removed once the dataset shows them. */
export async function createFromFolder(
  needs: DatasetMountNeeds,
  action: ActionOf<'createDataset'>,
  secret?: string,
): Promise<void> {
  const { guest, zfs, mounts, commands, hostView } = needs;
  const { dataset } = action;
  const { path } = (await folderToHide(needs, dataset)) ?? {};
  if (!path) throw new PoolbarError('missing', `${parentOf(dataset)} is not mounted, so no files can be moved.`);
  const inner = mounts.inGuest.find((mount) => isWithin(mount.path, path));
  if (inner)
    throw new PoolbarError('refused', `${inner.dataset} is mounted at ${inner.path}, so that folder can’t be moved.`);
  const programs = await programsUsing(path);
  if (programs.length > 0)
    throw new PoolbarError('busy', `${path} is in use by ${programs.join(', ')}. Close that first.`);
  const attempt = async (step: 'copy' | 'remove'): Promise<string | null> => {
    const { status, stderr } = await guest.attempt(['unshare', '-m', 'move-into-dataset', step, dataset, path]);
    return status === 0 ? null : (lines(stderr)[0] ?? 'It was interrupted');
  };

  await commands.run(planOf(action).argv.toSpliced(2, 0, '-u'), secret);
  const notCopied = await attempt('copy');
  if (notCopied) {
    await zfs.run(['zfs', 'destroy', dataset]).catch(passOver(`Removing ${dataset}`));
    throw new PoolbarError('guest', `${dataset} was not made, and ${path} is as it was. ${notCopied}.`);
  }
  await commands.run(['zfs', 'mount', dataset]);
  const notRemoved = await attempt('remove');
  await hostView.showChangedFiles();
  if (notRemoved)
    throw new PoolbarError(
      'guest',
      `The files were copied into ${dataset}, but the originals stay hidden beneath it. ${notRemoved}. Unmount it to see them.`,
    );
}
