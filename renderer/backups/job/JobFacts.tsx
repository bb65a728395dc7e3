import type { ReactNode } from 'react';
import { copyOfJob } from '../../../electron/common/backups/folders';
import { nextRun } from '../../../electron/common/backups/next-run';
import { DEFAULT_TARGET_KEEP, describeKeep } from '../../../electron/common/backups/target-retention';
import { nextVerification } from '../../../electron/common/concerns';
import { formatAge, formatSize } from '../../../electron/common/format';
import { presetOf } from '../../../electron/common/snapshots/presets';
import { count } from '../../../electron/common/text';
import type { BackupJob } from '../../../electron/contract/backups';
import { dayOf, timeOf } from '../../snapshots/moment-names';
import { openSheet, useStore } from '../../store';
import { useNow } from '../../ui/Values';
import { describeWhen } from '../BackupSheets';
import type { Drive } from '../useDrive';
import { LeftOutSheet } from './LeftOutSheet';
import { useCopy } from './useCopy';

function Fact({ name, note, children }: { name: string; note?: ReactNode; children: ReactNode }): ReactNode {
  return (
    <div>
      <dt>{name}</dt>
      <dd>
        {children}
        <small>{note}</small>
      </dd>
    </div>
  );
}

function NextRun({ job, drive }: { job: BackupJob; drive: Drive }): ReactNode {
  const next = nextRun(job, useNow());
  const timed = next !== null && (drive.isAway ? `Once ${drive.name} is back` : timeOf(next));
  return (
    <Fact
      name="Next backup"
      note={[(timed || job.paused) && describeWhen(job), job.onlyOnMains && 'Only on mains power']
        .filter(Boolean)
        .join(' · ')}
    >
      {job.paused ? 'When you resume' : timed || describeWhen(job)}
    </Fact>
  );
}

function LastCheck({ job }: { job: BackupJob }): ReactNode {
  const now = useNow();
  const { lastVerification: last, lastSuccess, paused } = job;
  const next = lastSuccess !== null && !paused ? nextVerification(job) : null;
  return (
    <Fact name="Last check" note={next !== null && (next > now ? `Next on ${dayOf(next)}` : 'The next is due')}>
      {last ? `${last.problem ? 'Failed' : 'Verified'} ${formatAge(last.at, now)}` : 'Not verified yet'}
    </Fact>
  );
}

function LeftOut({ job }: { job: BackupJob }): ReactNode {
  // A job that sends on a folder's copy lacks what that lacks.
  const folderJob = useStore(({ state }) =>
    state.backups.find((each) => each.sourceKind === 'folder' && copyOfJob(each) === job.source),
  );
  const { lastFindings, sourceKind, exclude = [], recursive } = folderJob ?? job;
  if (sourceKind !== 'folder')
    return <Fact name="Left out">{recursive ? exclude.join(', ') || 'Nothing' : 'Any datasets inside it'}</Fact>;
  const amount = Object.values(lastFindings?.skippedCounts ?? {}).reduce((sum, each) => sum + each, 0);
  return (
    <Fact name="Left out">
      {lastFindings && amount > 0 ? (
        <button className="link" onClick={() => openSheet(<LeftOutSheet findings={lastFindings} />)}>
          {count(amount, 'item')}
        </button>
      ) : lastFindings ? (
        'Nothing'
      ) : (
        'Not known yet'
      )}
    </Fact>
  );
}

const keepInWords = ({ keep }: BackupJob): string =>
  (typeof keep === 'object' && presetOf(keep, DEFAULT_TARGET_KEEP)?.name.toLowerCase()) || describeKeep(keep);

/** What there is to know of a job beside its status. */
export function JobFacts({ job, drive }: { job: BackupJob; drive: Drive }): ReactNode {
  const { dataset, choices } = useCopy(job, drive.pool);
  const { oldestAt, used } =
    drive.pool || job.targetKind !== 'pool'
      ? { oldestAt: choices.data?.moments.at(-1)?.createdAt, used: dataset?.used ?? choices.data?.used }
      : (job.lastHeld ?? {});
  const isRemote = job.targetKind !== 'pool';
  const unknown = (): ReactNode => {
    if (job.lastSuccess === null) return 'None yet';
    if (!isRemote && !drive.pool) return <span className="muted">Shown when the drive is open</span>;
    if (!isRemote && !dataset) return 'The copy is not there';
    return choices.failure ? <span title={choices.failure.message}>Could not be read</span> : '…';
  };
  const sizes = [
    job.lastFindings && count(job.lastFindings.files, 'file'),
    dataset && `${formatSize(dataset.available)} free`,
  ];
  const state = drive.isAway ? 'Not plugged in' : drive.pool ? 'Plugged in' : 'Ejected';
  return (
    <dl className="facts">
      <Fact name={{ pool: 'Drive', ssh: 'Machine', restic: 'Store' }[job.targetKind]} note={!isRemote && state}>
        <span title={job.target}>{drive.name}</span>
      </Fact>
      <NextRun {...{ job, drive }} />
      <Fact name="Oldest backup" note={`Keeps ${keepInWords(job)}`}>
        {oldestAt ? timeOf(oldestAt) : unknown()}
      </Fact>
      <Fact
        name={job.targetKind === 'restic' ? 'Size of the newest' : 'Space used'}
        note={sizes.filter(Boolean).join(' · ')}
      >
        {used === undefined ? unknown() : formatSize(used)}
      </Fact>
      <LastCheck job={job} />
      <LeftOut job={job} />
    </dl>
  );
}
