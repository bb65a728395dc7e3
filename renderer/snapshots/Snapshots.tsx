import { Camera } from 'lucide-react';
import type { ReactNode } from 'react';
import type { Pool } from '../../electron/contract/state';
import { labelOf } from '../../electron/contract/text';
import { useQuery } from '../service';
import { useRevision } from '../store';
import { Empty, Loaded } from '../ui/Feedback';
import { Age } from '../ui/Values';
import { VirtualList } from '../ui/VirtualList';

export function Snapshots({ dataset }: { pool: Pool; dataset: string }): ReactNode {
  return (
    <Loaded query={useQuery('snapshots.list', { dataset }, useRevision())}>
      {(snapshots) =>
        snapshots.length === 0 ? (
          <Empty icon={Camera} title="No snapshots yet" />
        ) : (
          <VirtualList label="Snapshots" items={snapshots.toReversed()} rowHeight={36} keyOf={({ guid }) => guid}>
            {({ name, createdAt }) => (
              <span>
                {labelOf(name)} <Age time={createdAt} />
              </span>
            )}
          </VirtualList>
        )
      }
    </Loaded>
  );
}
