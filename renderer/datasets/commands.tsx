import { parentOf } from '../../electron/common/text';
import type { AttachedVolume, Dataset } from '../../electron/contract/datasets';
import type { Pool } from '../../electron/contract/state';
import { detach, unmount } from '../pool/letGo';
import { ShareSheet } from '../sharing/ShareSheet';
import { act, ask, showPool } from '../store';
import { sheetCommand, type Command } from '../ui/Button';
import { DestroySheet } from '../ui/DestroySheet';
import { LimitsSheet, NewDatasetSheet, RenameSheet } from './DatasetSheets';
import { ChangePassphraseSheet, UnlockSheet } from './EncryptionSheets';
import { AttachSheet, ExportImageSheet, ImportImageSheet, ShowFilesSheet } from './VolumeSheets';

/** `attached` are the dataset itself and its snapshots, as far as they are attached. */
export function datasetCommands(
  pool: Pool,
  dataset: Dataset,
  attached: readonly AttachedVolume[],
): (Command | false)[] {
  const { name, locked, encryptionRoot } = dataset;
  const mountedAt = attached.some(({ path }) => parentOf(path) === dataset.mountedAt) ? null : dataset.mountedAt;
  const holdsFiles = dataset.type === 'filesystem';
  const [writable, isChild, ownsKey] = [!pool.readOnly, name !== pool.name, encryptionRoot === name];
  return [
    mountedAt !== null && { label: 'Open folder', run: () => ask('desktop.openFolder', { path: mountedAt }) },
    mountedAt !== null && { label: 'Unmount', run: () => unmount(name) },
    holdsFiles && mountedAt !== null && sheetCommand('Share…', <ShareSheet dataset={name} />),
    ...attached.flatMap(({ volume, path }) => {
      const version = volume === name ? '' : ` ${volume.slice(name.length)}`;
      return [
        { label: `Show the file${version && ` of${version}`}`, run: () => ask('desktop.showFile', { path }) },
        { label: `Detach${version}`, run: () => detach(volume) },
      ];
    }),
    !holdsFiles && !locked && sheetCommand('Attach…', <AttachSheet volume={name} />),
    !holdsFiles && !locked && sheetCommand('Show its files…', <ShowFilesSheet volume={name} />),
    !holdsFiles && !locked && sheetCommand('Export as a disk image…', <ExportImageSheet volume={name} />),
    holdsFiles && !mountedAt && !locked && { label: 'Mount', run: () => ask('mount.dataset', { dataset: name }) },
    locked && sheetCommand('Unlock…', <UnlockSheet dataset={encryptionRoot ?? name} />),
    ownsKey && !locked && { label: 'Lock', run: () => act({ kind: 'lock', dataset: name }) },
    ownsKey && !locked && writable && sheetCommand('Change passphrase…', <ChangePassphraseSheet dataset={name} />),
    { label: 'Snapshots', run: () => showPool(pool.name, 'snapshots', name) },
    { label: 'Properties', advanced: true, run: () => showPool(pool.name, 'properties', name) },
    writable && holdsFiles && !locked && sheetCommand('New dataset inside…', <NewDatasetSheet parent={name} />),
    writable && holdsFiles && !locked && sheetCommand('Import a disk image…', <ImportImageSheet parent={name} />),
    writable && holdsFiles && sheetCommand('Quota and compression…', <LimitsSheet dataset={dataset} />),
    writable &&
      dataset.origin !== null && {
        label: 'Promote',
        run: () => act({ kind: 'promote', dataset: name }, `${name} no longer depends on its origin.`),
      },
    writable && isChild && sheetCommand('Rename…', <RenameSheet name={name} />),
    writable &&
      isChild &&
      sheetCommand(
        'Destroy…',
        <DestroySheet title={`Destroy ${name}?`} action={{ kind: 'destroyDataset', dataset: name }} />,
        true,
      ),
  ];
}
