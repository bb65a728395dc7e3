import { useState, type ReactNode } from 'react';
import { titleOf } from '../../electron/common/backups/holdings';
import { lines, listOf } from '../../electron/common/text';
import { PatternsField } from '../backups/job/PatternsField';
import { runNow } from '../backups/running';
import { useHostDisks } from '../devices/useHostDisks';
import { OffsiteSheet } from '../offsite/OffsiteSheet';
import { useOpenAtLogin } from '../settings/OpenAtLogin';
import { openSheet, showFolder } from '../store';
import { Callout } from '../ui/Feedback';
import { Check } from '../ui/Fields';
import { Sheet } from '../ui/Sheet';
import { useSettled } from '../ui/useSettled';
import { protectFolder } from './jobs';
import { useBackupPool } from './useBackupPool';
import { useDriveChoice } from './useDriveChoice';
import { useFolders } from './useFolders';

/** Measuring again walks the folders, so it waits for a real pause. */
const TYPING_PAUSE_MS = 1000;

const patternsIn = (text: string): string[] => lines(text).filter((line) => line.trim() !== '');

function SameDiskWarning({ folders, target }: { folders: string[]; target: string[] }): ReactNode {
  const diskOf = useHostDisks(folders.length > 0 ? [...folders, ...target] : []);
  if (diskOf === null) return <Callout tone="neutral">Whether that is the folders’ own disk is not known.</Callout>;
  const shared = diskOf ? folders.filter((folder) => target.some((path) => diskOf(path) === diskOf(folder))) : [];
  return (
    shared.length > 0 && (
      <Callout tone="warning">
        That is the same disk as {listOf(shared.map(titleOf))}. If it fails, the backup is lost too.
      </Callout>
    )
  );
}

interface Props {
  folders?: string[];
  /** The pool to offer first. */
  pool?: string;
  /** The second choice for what was dropped. */
  onCopyOnce?(): void;
}

export function ProtectSheet({ folders: first = [], pool: firstPool, onCopyOnce }: Props): ReactNode {
  const [typedPatterns, setTypedPatterns] = useState('');
  const folders = useFolders(first, patternsIn(useSettled(typedPatterns, TYPING_PAUSE_MS)));
  const drive = useDriveChoice(firstPool);
  const backupPool = useBackupPool(drive.place, folders.bytes);
  const [goesOffsite, setGoesOffsite] = useState(false);
  const [loginField, applyLogin] = useOpenAtLogin();
  const whyDisabled = folders.whyIncomplete ?? drive.whyIncomplete ?? backupPool?.whyIncomplete;

  const submit = async (prepare: NonNullable<typeof backupPool>['prepare']): Promise<void> => {
    const pool = await prepare();
    const added: { job: string; copy: string }[] = [];
    for (const path of folders.paths) added.push(await protectFolder(path, pool, patternsIn(typedPatterns)));
    for (const { job } of added) runNow(job);
    showFolder(added[0]?.copy ?? '');
    await applyLogin();
    if (goesOffsite) openSheet(<OffsiteSheet leaders={added.map(({ job }) => job)} />);
  };
  return (
    <Sheet
      title="Protect folders"
      confirm="Protect"
      submit={backupPool && !whyDisabled ? () => submit(backupPool.prepare) : null}
      whyDisabled={whyDisabled}
    >
      <p className="muted">They stay where they are. Every hour, Poolbar backs up what has changed.</p>
      {folders.fields}
      {drive.fields}
      {backupPool && <SameDiskWarning folders={folders.paths} target={backupPool.paths} />}
      {backupPool?.fields}
      <Check label="Next, add a copy off-site" checked={goesOffsite} onChange={setGoesOffsite} />
      {loginField}
      <details>
        <summary>Caches and the bin are left out. More options</summary>
        <div className="stack options">
          <PatternsField value={typedPatterns} onChange={setTypedPatterns} />
          {backupPool?.options}
        </div>
      </details>
      {onCopyOnce && (
        <small>
          <button type="button" className="link" onClick={onCopyOnce}>
            Copy once…
          </button>{' '}
          into a pool instead. Later changes to the originals are not followed.
        </small>
      )}
    </Sheet>
  );
}
