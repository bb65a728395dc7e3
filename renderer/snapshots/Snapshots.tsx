import { Camera } from 'lucide-react';
import type { ReactNode } from 'react';
import { poolOf } from '../../electron/common/zfs-names';
import type { Pool } from '../../electron/contract/state';
import { openSheet, useStore } from '../store';
import { Button } from '../ui/Button';
import { Empty } from '../ui/Feedback';
import { ClosedBackups } from './ClosedBackups';
import { ScheduleSwitch } from './Schedule';
import { TakeSnapshotSheet } from './SnapshotSheets';
import { TimeBrowser } from './TimeBrowser';

/** `dataset` is where it opens. */
export function Snapshots({ pool, dataset }: { pool: Pool; dataset: string }): ReactNode {
  const backups = useStore(({ state }) => state.backups);
  const controls = (holder: string): ReactNode => (
    <>
      {!pool.readOnly && <ScheduleSwitch dataset={holder} />}
      <Button
        icon={Camera}
        whyDisabled={pool.readOnly && `${pool.name} is open read-only.`}
        onPress={() => openSheet(<TakeSnapshotSheet dataset={holder} />)}
      >
        Snapshot…
      </Button>
    </>
  );
  return (
    <TimeBrowser
      scope={{ name: pool.name, title: pool.name, noun: 'snapshot', pool }}
      {...{ dataset, controls }}
      note={<ClosedBackups jobs={backups.filter(({ source }) => poolOf(source) === pool.name)} />}
      empty={
        <Empty icon={Camera} title="No snapshots yet">
          <p>
            A snapshot keeps every file as it is now, and only takes space as things change. Take one, or turn on
            automatic snapshots.
          </p>
        </Empty>
      }
    />
  );
}
