import { ArchiveRestore } from 'lucide-react';
import type { ReactNode } from 'react';
import { poolOf } from '../../electron/common/zfs-names';
import { ask, useStore } from '../store';
import { Button } from '../ui/Button';

/** The backup disks whose moments are not in the timeline, because they are ejected. */
export function ClosedBackups({ pool }: { pool: string }): ReactNode {
  const { backups, closedPools } = useStore((store) => store.state);
  const closed = closedPools.filter(({ guid }) =>
    backups.some(({ source, targetPool }) => poolOf(source) === pool && targetPool === guid),
  );
  return closed.map(({ name, guid }) => (
    <div className="row muted closed-backup" key={guid}>
      <ArchiveRestore aria-hidden />
      The backup on {name} may reach further back.
      <Button quiet label={`Include the backup on ${name}`} onPress={() => ask('pool.open', { guid })}>
        Include it
      </Button>
    </div>
  ));
}
