import { ArchiveRestore } from 'lucide-react';
import type { ReactNode } from 'react';
import { groupBy } from '../../electron/common/text';
import type { BackupJob } from '../../electron/contract/backups';
import { useDrive } from '../backups/useDrive';
import { ask } from '../store';
import { Button } from '../ui/Button';

function ClosedBackup({ job, guid }: { job: BackupJob; guid: string }): ReactNode {
  const { name, pool, isAway } = useDrive(job);
  return (
    !pool && (
      <div className="row muted closed-backup">
        <ArchiveRestore aria-hidden />
        The backup on {name} may reach further back.
        {isAway ? (
          ` Plug in ${name} to include it.`
        ) : (
          <Button quiet label={`Include the backup on ${name}`} onPress={() => ask('pool.open', { guid })}>
            Include it
          </Button>
        )}
      </div>
    )
  );
}

/** The drives of some jobs whose moments can't be shown, because they are ejected or away. */
export function ClosedBackups({ jobs }: { jobs: BackupJob[] }): ReactNode {
  return [...groupBy(jobs, ({ targetPool }) => targetPool ?? '')].map(
    ([guid, [job]]) => guid !== '' && job && <ClosedBackup key={guid} {...{ job, guid }} />,
  );
}
