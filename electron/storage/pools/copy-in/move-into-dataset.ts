import { PoolbarError } from '../../../common/errors';
import { isWithin, lastSegment, lines, parentOf } from '../../../common/text';
import type { ActionOf } from '../../../contract/actions';
import { programsUsing } from '../../../host/files/open-files';
import { ANY_FAILURE } from '../../../vm/process';
import { planOf } from '../../../zfs/commands/actions';
import type { Mounts } from '../../mounts/mounts';
import type { Staging } from '../../staging/staging';
import type { DatasetMountNeeds } from '../dataset-mounts';

/** Prints a dot for each item in a folder, and nothing where there is no folder. */
const COUNT_ITEMS = '[ ! -d "$0" ] || exec find "$0" -mindepth 1 -maxdepth 1 -printf .';

/** The folder that a dataset gets by its name, if its parent is mounted. */
function folderOf({ inGuest }: Mounts, dataset: string): string | undefined {
  const parent = inGuest.find((each) => each.dataset === parentOf(dataset));
  return parent && `${parent.path}/${lastSegment(dataset)}`;
}

/** How many items a dataset would hide if it were mounted on `folder`, or on the folder of its name. */
export async function countHiddenItems(
  { mounts, guest }: Pick<DatasetMountNeeds, 'mounts' | 'guest'>,
  dataset: string,
  folder = folderOf(mounts, dataset),
): Promise<number> {
  // What a dataset shows itself moves with it.
  if (!folder || mounts.inGuest.some((each) => each.dataset === dataset && isWithin(folder, each.path))) return 0;
  return (await guest.run(['sh', '-c', COUNT_ITEMS, folder])).length;
}

/** Makes a dataset of a folder. The files are copied first, and only removed once the dataset shows them. */
export async function createFromFolder(
  needs: DatasetMountNeeds & { staging: Staging },
  action: ActionOf<'createDataset'>,
  secret?: string,
): Promise<void> {
  const { guest, zfs, mounts, commands, hostView, staging } = needs;
  const { dataset } = action;
  const path = folderOf(mounts, dataset);
  if (!path) throw new PoolbarError('missing', `${parentOf(dataset)} is not mounted, so no files can be moved.`);
  const inner = mounts.inGuest.find((mount) => isWithin(mount.path, path));
  if (inner)
    throw new PoolbarError('refused', `${inner.dataset} is mounted at ${inner.path}, so that folder can’t be moved.`);
  const programs = await programsUsing(path);
  if (programs.length > 0)
    throw new PoolbarError('busy', `${path} is in use by ${programs.join(', ')}. Close that first.`);
  const complaintOf = async (step: 'copy' | 'remove', staged: string): Promise<string | null> => {
    const { status, stderr } = await guest.attempt(
      ['unshare', '-m', 'move-into-dataset', step, staged, path],
      ANY_FAILURE,
    );
    return status === 0 ? null : (lines(stderr)[0] ?? 'It was interrupted');
  };

  // Under its real name, half a copy would be mounted over the originals after a crash.
  const notRemoved = await staging.run(async (stage) => {
    const staged = stage.dataset(dataset);
    await commands.run(planOf({ ...action, dataset: staged }).argv.toSpliced(2, 0, '-u'), secret);
    const notCopied = await complaintOf('copy', staged);
    if (notCopied) throw new PoolbarError('guest', `${dataset} was not made, and ${path} is as it was. ${notCopied}.`);
    await zfs.run(['zfs', 'rename', '-u', staged, dataset]);
    await commands.run(['zfs', 'mount', dataset]);
    return complaintOf('remove', staged);
  });
  await hostView.showChangedFiles();
  if (notRemoved)
    throw new PoolbarError(
      'guest',
      `The files were copied into ${dataset}, but the originals stay hidden beneath it. ${notRemoved}. Unmount it to see them.`,
    );
}
