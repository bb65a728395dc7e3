import type { ReactNode } from 'react';
import { formatSize } from '../../electron/common/format';
import { spaceOf } from '../../electron/common/pools/space';
import { poolOf } from '../../electron/common/zfs-names';
import { TaskProgress } from '../activity/TaskList';
import { useNewDataset } from '../backups/useNewDataset';
import { announceRecovery } from '../recover/recoverAll';
import { call } from '../service';
import { openSheet, useStore } from '../store';
import { Button } from '../ui/Button';
import { Callout } from '../ui/Feedback';
import { Sheet } from '../ui/Sheet';
import { NewPoolSheet } from './NewPoolSheet';

export function RescueSheet({ pool }: { pool: string }): ReactNode {
  const pools = useStore(({ state }) => state.pools);
  const [fields, dataset] = useNewDataset(pool, 'rescued');
  const hasTarget = pools.some(({ readOnly, datasets }) => !readOnly && datasets.length > 0);
  const used = pools.find(({ name }) => name === pool)?.datasets[0]?.used ?? 0;
  const target = pools.find(({ name }) => name === poolOf(dataset ?? ''));
  const newPool = (
    <Button onPress={() => openSheet(<NewPoolSheet onCreated={() => openSheet(<RescueSheet pool={pool} />)} />)}>
      New pool…
    </Button>
  );
  const submit = async (top: string): Promise<void> =>
    announceRecovery(top, await call('pool.rescue', { pool, dataset: top }));
  return (
    <Sheet title={`Copy ${pool} to a healthy pool?`} confirm="Copy" submit={dataset ? () => submit(dataset) : null}>
      <p>
        {pool} is open read-only, and nothing on its disks changes. The copy gets its {formatSize(used)} of files,
        volumes and snapshots.
      </p>
      {hasTarget ? (
        fields
      ) : (
        <Callout tone="neutral" actions={newPool}>
          No other pool is open.
        </Callout>
      )}
      {target && spaceOf(target).free < used && (
        <Callout tone="warning" actions={newPool}>
          {target.name} has only {formatSize(spaceOf(target).free)} free.
        </Callout>
      )}
      <TaskProgress subject={`rescue ${pool}`} />
    </Sheet>
  );
}
