import type { BackupJob, Concern } from '../contract/backups';
import { PERIODS, type Period, type ScheduleState } from '../contract/schedules';
import type { Pool } from '../contract/state';
import { isTimed } from './backups/next-run';
import { describeSkipped, FAILING_REASONS } from './backups/skipped-text';
import { formatAge } from './format';
import { PERIOD_LENGTHS } from './snapshots/retention';

type TargetPool = Pick<Pool, 'name' | 'guid' | 'lostFiles'>;

const VERIFY_EVERY_MS = 30 * 86_400_000;

const isOverdue = (period: Period | undefined, since: number | null | undefined, now: number): boolean =>
  period !== undefined && typeof since === 'number' && now - since > 2 * PERIOD_LENGTHS[period];

/** What is wrong with a job, or null. */
export function troubleOfJob(job: BackupJob, now: number, pools: readonly TargetPool[] = []): string | null {
  const { when, lastError, lastSuccess, lastVerification, lastFindings, paused } = job;
  const target = pools.find(({ guid }) => guid === job.targetPool);
  const troubles = [
    target?.lostFiles[0] &&
      `The copy would be lost in a crash, since ${target.lostFiles.join(' and ')} was deleted or replaced. Save the file of ${target.name}.`,
    lastVerification?.problem && `The copy did not pass its check. ${lastVerification.problem}`,
    lastError && `The last run failed. ${lastError}`,
    !lastError && lastFindings && describeSkipped(lastFindings, FAILING_REASONS).join(' '),
  ].filter(Boolean);
  if (troubles.length > 0) return troubles.join(' ');
  const isLate = isTimed(when)
    ? isOverdue(when, lastSuccess ?? job.createdAt, now)
    : isOverdue('daily', job.dueSince, now);
  if (paused || !isLate) return null;
  return `It is overdue: ${lastSuccess ? `the last backup was ${formatAge(lastSuccess, now)}` : 'it has never run'}.`;
}

export function troubleOfSchedule({ keep, lastRun, lastError }: ScheduleState, now: number): string | null {
  if (lastError) return `The last run failed. ${lastError}`;
  const shortest = PERIODS.find((period) => keep[period] > 0);
  return lastRun && isOverdue(shortest, lastRun, now) ? `It is overdue: it last ran ${formatAge(lastRun, now)}.` : null;
}

export function concernsOf(
  jobs: readonly BackupJob[],
  schedules: readonly ScheduleState[],
  now: number,
  pools: readonly TargetPool[] = [],
): Concern[] {
  const all = [
    ...jobs.map((job) => ({ kind: 'backup' as const, name: job.name, text: troubleOfJob(job, now, pools) })),
    ...schedules.map((each) => ({ kind: 'schedule' as const, name: each.dataset, text: troubleOfSchedule(each, now) })),
  ];
  return all.filter((concern): concern is typeof concern & { text: string } => concern.text !== null);
}

export const subjectOf = ({ kind, name }: Pick<Concern, 'kind' | 'name'>): string =>
  kind === 'backup' ? `The backup ${name}` : `The schedule of ${name}`;

/** When a job reads its copy back by itself, or null if it doesn't. */
export function nextVerification(job: BackupJob): number | null {
  const { verifiesMonthly, createdAt = 0, lastVerification, targetKind } = job;
  if (!verifiesMonthly) return null;
  // A check that failed is repeated the next day, but not where that means a download of everything.
  if (lastVerification?.problem) return targetKind === 'restic' ? null : lastVerification.at + PERIOD_LENGTHS.daily;
  return (lastVerification?.at ?? createdAt) + VERIFY_EVERY_MS;
}

/** What a job's tasks and alerts are about. */
export const subjectOfJob = (name: string): string => `backup ${name}`;
