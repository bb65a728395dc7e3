import { GitBranch, Pin } from 'lucide-react';
import { useMemo, type ReactNode } from 'react';
import { isAutomatic } from '../../electron/common/retention';
import type { Snapshot } from '../../electron/contract/state';
import { labelOf } from '../../electron/common/text';
import { RenameSheet } from '../datasets/DatasetSheets';
import { act } from '../store';
import { MenuButton, type Command, sheetCommand } from '../ui/Button';
import { Age, Size } from '../ui/Values';
import { VirtualList } from '../ui/VirtualList';
import { CloneSheet, DestroySnapshotsSheet, RollbackSheet } from './SnapshotSheets';

/** The time is shown beside it, so one that a schedule or a backup took is named by its kind. */
export function titleOf(snapshot: Snapshot): string {
  const period = snapshot.periods.at(-1) ?? '';
  if (isAutomatic(snapshot)) return period.charAt(0).toUpperCase() + period.slice(1);
  return labelOf(snapshot.name)
    .replace(/^backup-[\d.-]+-\w{6}$/, 'Backup')
    .replace(/^before-restore-[\d.-]+$/, 'Before a restore');
}

function commandsFor({ name: snapshot, holds }: Snapshot, all: Snapshot[]): Command[] {
  return [
    sheetCommand('Rename…', <RenameSheet name={snapshot} />),
    holds > 0
      ? { label: 'Release', run: () => act({ kind: 'release', snapshot }) }
      : { label: 'Hold', run: () => act({ kind: 'hold', snapshot }, 'It can’t be destroyed until you release it.') },
    { label: 'Bookmark', run: () => act({ kind: 'bookmark', snapshot }, 'The bookmark is made.') },
    sheetCommand('Clone…', <CloneSheet snapshot={snapshot} />),
    sheetCommand('Roll back…', <RollbackSheet snapshot={snapshot} />, true),
    sheetCommand('Destroy…', <DestroySnapshotsSheet snapshot={snapshot} all={all} />, true),
  ];
}

interface Props {
  snapshots: Snapshot[];
  chosen: Snapshot;
  onChoose(guid: string): void;
  readOnly: boolean;
}

export function Timeline({ snapshots, chosen, onChoose, readOnly }: Props): ReactNode {
  const newestFirst = useMemo(() => snapshots.toReversed(), [snapshots]);
  return (
    <div className="table">
      <VirtualList label="Snapshots" items={newestFirst} rowHeight={48} keyOf={({ guid }) => guid}>
        {(snapshot) => (
          <div className="row moment">
            <button
              className="grow"
              aria-current={snapshot === chosen}
              title={snapshot.name}
              onClick={() => onChoose(snapshot.guid)}
            >
              <span className="row">
                <strong className="clip">{titleOf(snapshot)}</strong>
                {snapshot.holds > 0 && <Pin role="img" aria-label="Held" />}
                {snapshot.clones.length > 0 && <GitBranch role="img" aria-label="Cloned" />}
              </span>
              <small className="clip">
                <Age time={snapshot.createdAt} /> · <Size bytes={snapshot.used} />
              </small>
            </button>
            {!readOnly && (
              <MenuButton label={`Manage ${labelOf(snapshot.name)}`} items={commandsFor(snapshot, snapshots)} />
            )}
          </div>
        )}
      </VirtualList>
    </div>
  );
}
