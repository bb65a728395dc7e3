import { curableBy, PoolbarError } from '../../common/errors';
import { keyInKeystore } from '../../common/names';
import { lines } from '../../common/text';
import { datasetOf, poolOf } from '../../common/zfs-names';
import type { ActionOf } from '../../contract/actions';
import type { Params, Result } from '../../contract/requests';
import { groupId, userId } from '../../host/user';
import { passOver } from '../../platform/log';
import { makeFolderBeside } from '../commands/mount-pool';
import { waitForDevice } from '../mounts/volume-device';
import { showOnHost, unmountDataset, type DatasetMountNeeds } from '../pools/dataset-mounts';
import type { Zfs } from '../zfs';

/** Throws unless it is a volume, or a snapshot of one, that can be read. */
export async function checkIsOpenVolume(zfs: Zfs, name: string): Promise<void> {
  const volume = datasetOf(name);
  await zfs.checkNotSuspended(poolOf(name), 'its volumes can’t be read');
  await zfs.run(['zfs', 'list', '--', name]);
  const [dataset] = await zfs.catalog.datasets(volume);
  if (dataset?.type !== 'volume') throw new PoolbarError('invalid', `${volume} is not a volume.`);
  if (dataset.locked)
    throw curableBy({ verb: 'unlock', dataset: volume }, 'refused', `${volume} is locked. Unlock it first.`);
}

/** A sentence for a line of the guest's open-volume, unless that part opened. */
function explainPart(name: string, line: string): string | null {
  const [number, outcome = '', detail = ''] = line.split(' ');
  const part = number === '0' ? name : `Partition ${number} of ${name}`;
  const sentences: Record<string, string> = {
    unknown: detail
      ? `${part} holds ${detail}, which Poolbar can’t open.`
      : `${part} holds no file system that Poolbar knows.`,
    damaged: `${part} holds ${detail}, but that is damaged or cut short.`,
    'cut-short': `${part} reaches beyond the end of the volume.`,
    'no-partitions': `${name} has a partition table that is empty or damaged.`,
    locked: `${part} is encrypted with LUKS, and needs its passphrase.`,
    'wrong-passphrase': `That passphrase does not open ${part.replace(/^Partition/, 'partition')}.`,
    'needs-memory': `Unlocking ${part.replace(/^Partition/, 'partition')} takes ${detail} MB. In Settings, give ZFS at least ${Number(detail) + 1024} MB of memory.`,
  };
  return sentences[outcome] ?? null;
}

/** Returns its folder in the guest, and notes. No byte of the volume changes. */
async function openInGuest(
  needs: DatasetMountNeeds,
  name: string,
  passphrase?: string,
): Promise<Result<'volume.mount'>> {
  const { zfs } = needs;
  await checkIsOpenVolume(zfs, name);
  await waitForDevice(zfs, name);
  const path = await makeFolderBeside(needs, name);
  const command = ['open-volume', name, path, `${userId}`, `${groupId}`, passphrase === undefined ? 'ask' : 'given'];
  const { status, stdout, stderr } = await zfs.attempt(command, [1], `${passphrase ?? ''}\n`);
  const notes = lines(stdout).flatMap((line) => explainPart(name, line) ?? []);
  if (status === 0) return { path, notes };
  const decisive = lines(stdout).find((line) => / (wrong-passphrase|needs-memory|locked$)/.test(line));
  const code = decisive?.endsWith('locked') && passphrase === undefined ? 'passphrase' : 'refused';
  const message = decisive ? explainPart(name, decisive) : notes.join(' ');
  throw new PoolbarError(code, message || `${name} could not be opened.`, stderr);
}

/** `poolbar mount VOLUME[@SNAPSHOT] [DIR]`. */
export async function mountVolume(
  needs: DatasetMountNeeds,
  { volume, folder, passphrase }: Params<'volume.mount'>,
): Promise<Result<'volume.mount'>> {
  const { mounts, hostView } = needs;
  const wasOpen = mounts.inGuest.find(({ dataset }) => dataset === volume);
  if (wasOpen?.isDisk) throw new PoolbarError('busy', `${volume} is attached as a disk. Detach it first.`);
  const { notes } = wasOpen ? { notes: [] } : await openInGuest(needs, volume, passphrase);
  await hostView.update('mounts');
  try {
    return { path: await showOnHost(needs, volume, folder), notes };
  } catch (error) {
    if (!wasOpen) await unmountDataset(needs, volume, true).catch(passOver(`Closing ${volume}`));
    throw error;
  }
}

/** Ubuntu keeps a pool's key in a LUKS volume of that pool. Says whether the dataset was one of those. */
export async function unlockThroughKeystore(
  needs: DatasetMountNeeds,
  { dataset, passphrase }: ActionOf<'unlock'>,
): Promise<boolean> {
  const { zfs, mounts } = needs;
  if (passphrase === undefined) return false;
  const keyFile = keyInKeystore((await zfs.run(['zfs', 'get', '-Ho', 'value', 'keylocation', dataset])).trim());
  if (!keyFile) return false;
  const volume = `${poolOf(dataset)}/keystore`;
  const open = mounts.inGuest.find((mount) => mount.dataset === volume);
  const { path } = open ?? (await openInGuest(needs, volume, passphrase));
  try {
    await zfs.run(['zfs', 'load-key', '-L', `file://${path}/${keyFile}`, dataset]);
  } finally {
    await mounts.reconcile();
    if (!open) await unmountDataset(needs, volume, true);
  }
  return true;
}
