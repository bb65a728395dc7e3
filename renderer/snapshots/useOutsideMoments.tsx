import { CloudOff } from 'lucide-react';
import { useMemo, type ReactNode } from 'react';
import { placeOfJob } from '../../electron/common/pools/verdict';
import type { BackupJob } from '../../electron/contract/backups';
import type { MomentSummary, Timeline } from '../../electron/contract/moments';
import { useStore } from '../store';
import { useTimelinesOf } from './useTimeline';

interface Outside {
  /** The timeline, with the moments that only backups outside the pools still have. */
  timeline?: Timeline;
  /** The job that holds a moment, and the folder of the timeline's tree that is its top. */
  holderOf(moment?: MomentSummary): { job: BackupJob; top: string } | undefined;
  /** Names the stores that are away. */
  note: ReactNode;
}

export function useOutsideMoments(own: Timeline | undefined): Outside {
  const state = useStore((store) => store.state);
  const topOf = ({ source }: BackupJob): string | undefined => own?.datasets.find(({ name }) => name === source)?.path;
  const jobs = state.backups.filter(
    (job) => job.targetKind !== 'pool' && job.lastSuccess !== null && topOf(job) !== undefined,
  );
  const answers = useTimelinesOf(jobs);
  const names = jobs.map(({ name }) => name).join('\n');
  const timeline = useMemo(() => {
    if (!own?.isWhole) return own;
    const labels = new Set(own.moments.map(({ label }) => label));
    const further = names
      .split('\n')
      .flatMap((name) => answers[name]?.data?.moments ?? [])
      .filter(({ label }) => !labels.has(label) && labels.add(label));
    return further.length === 0
      ? own
      : { ...own, moments: [...own.moments, ...further].sort((a, b) => b.createdAt - a.createdAt) };
  }, [own, answers, names]);
  const note = jobs.map((job) => {
    const failure = answers[job.name]?.failure;
    return (
      failure && (
        <div key={job.name} className="row muted closed-backup" title={failure.message}>
          <CloudOff aria-hidden />
          The backup on {placeOfJob(job, state)} can’t be read now, and may reach further back.
        </div>
      )
    );
  });
  const holderOf: Outside['holderOf'] = (moment) => {
    const job = jobs.find(({ name }) => name === moment?.in);
    return job && { job, top: topOf(job) ?? '' };
  };
  return { timeline, holderOf, note };
}
