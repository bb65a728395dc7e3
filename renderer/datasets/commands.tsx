import type { Dataset } from '../../electron/contract/datasets';
import type { Pool } from '../../electron/contract/state';
import { unmount } from '../pool/letGo';
import { act, ask, showPool } from '../store';
import { sheetCommand, type Command } from '../ui/Button';
import { DestroySheet } from '../ui/DestroySheet';
import { LimitsSheet, NewDatasetSheet, RenameSheet } from './DatasetSheets';
import { ChangePassphraseSheet, UnlockSheet } from './EncryptionSheets';
import { ExportImageSheet, ImportImageSheet, ShowFilesSheet } from './VolumeSheets';

export function datasetCommands(pool: Pool, dataset: Dataset): (Command | false)[] {
  const { name, mountedAt, locked, encryptionRoot } = dataset;
  const holdsFiles = dataset.type === 'filesystem';
  const [writable, isChild, ownsKey] = [!pool.readOnly, name !== pool.name, encryptionRoot === name];
  return [
    mountedAt !== null && { label: 'Open folder', run: () => ask('desktop.openFolder', { path: mountedAt }) },
    mountedAt !== null && { label: 'Unmount', run: () => unmount(name) },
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
