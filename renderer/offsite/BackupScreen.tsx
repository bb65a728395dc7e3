import { History } from 'lucide-react';
import type { ReactNode } from 'react';
import { originalOf, titleOf } from '../../electron/common/backups/holdings';
import { placeOfJob } from '../../electron/common/pools/verdict';
import { TimeBrowser } from '../snapshots/TimeBrowser';
import { scopeOfBackup } from '../snapshots/scope';
import { useStore } from '../store';
import { Empty } from '../ui/Feedback';

/** The files in one backup outside the pools. `backup` is a job, or a stream file. */
export function BackupScreen({ backup }: { backup: string }): ReactNode {
  const state = useStore((store) => store.state);
  const job = state.backups.find(({ name }) => name === backup);
  const original = job ? originalOf(job, state.backups) : backup;
  return (
    <>
      <header>
        <h1 className="clip">{job ? `${titleOf(original)} on ${placeOfJob(job, state)}` : titleOf(backup)}</h1>
        <p className="muted clip">{job?.target ?? backup}</p>
      </header>
      <div className="content stack">
        <TimeBrowser
          key={backup}
          scope={scopeOfBackup(backup, titleOf(original))}
          dataset=""
          empty={<Empty icon={History} title="No backup yet" />}
        />
      </div>
    </>
  );
}
