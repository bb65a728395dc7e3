import { Camera } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import type { Pool } from '../../electron/contract/state';
import { useQuery } from '../service';
import { openSheet, showPool, useRevision } from '../store';
import { Button } from '../ui/Button';
import { Empty, Loaded } from '../ui/Feedback';
import { Browser } from './Browser';
import { ScheduleSwitch } from './Schedule';
import { TakeSnapshotSheet } from './SnapshotSheets';
import { Timeline } from './Timeline';

export function Snapshots({ pool, dataset }: { pool: Pool; dataset: string }): ReactNode {
  const query = useQuery('snapshots.list', { dataset }, useRevision());
  const [guid, setGuid] = useState<string | null>(null);
  const chosen = query.data?.find((each) => each.guid === guid) ?? query.data?.at(-1);
  const own = pool.datasets.find(({ name }) => name === dataset);
  return (
    <>
      <div className="row">
        <select
          aria-label="Dataset"
          value={dataset}
          onChange={(event) => showPool(pool.name, 'snapshots', event.target.value)}
        >
          {pool.datasets.map(({ name }) => (
            <option key={name}>{name}</option>
          ))}
        </select>
        <span className="grow" />
        {!pool.readOnly && <ScheduleSwitch dataset={dataset} />}
        <Button
          icon={Camera}
          isDisabled={pool.readOnly}
          onPress={() => openSheet(<TakeSnapshotSheet dataset={dataset} />)}
        >
          Take…
        </Button>
      </div>
      <Loaded query={query}>
        {(snapshots) =>
          chosen && own ? (
            <div className="snapshots">
              <Timeline snapshots={snapshots} chosen={chosen} onChoose={setGuid} readOnly={pool.readOnly} />
              <Browser dataset={own} snapshot={chosen} snapshots={snapshots} />
            </div>
          ) : (
            <Empty icon={Camera} title="No snapshots yet">
              <p>
                A snapshot keeps every file as it is now, and only takes space as things change. Take one, or turn on
                automatic snapshots.
              </p>
            </Empty>
          )
        }
      </Loaded>
    </>
  );
}
