import type { BackupJob } from '../../contract/backups';
import { isDue, PERIOD_LENGTHS } from '../snapshots/retention';

type Timing = Pick<BackupJob, 'when' | 'lastSuccess' | 'lastAttempt' | 'dueSince'>;

/** The name of the job that another follows, or null. */
export const leaderOf = ({ when }: Pick<BackupJob, 'when'>): string | null => /^after:(.*)$/s.exec(when)?.[1] ?? null;

export const isTimed = (when: BackupJob['when']): when is 'hourly' | 'daily' | 'weekly' =>
  ['hourly', 'daily', 'weekly'].includes(when);

/**
 * A timed job runs once in each of its periods, and a follower once after its leader. After a failure it is tried again
 * when the next hour begins.
 */
export function isBackupDue({ when, lastSuccess, lastAttempt, dueSince }: Timing, now: number): boolean {
  if (isTimed(when)) return isDue(when, lastSuccess, now) && isDue('hourly', lastAttempt, now);
  return dueSince !== undefined && ((lastAttempt ?? 0) < dueSince || isDue('hourly', lastAttempt, now));
}

/** When the clock next starts a job, or null if it never does. The service looks at each quarter of an hour. */
export function nextRun(job: Timing & Pick<BackupJob, 'paused'>, now: number): number | null {
  if (job.paused || !isTimed(job.when)) return null;
  const quarter = PERIOD_LENGTHS.frequent;
  let time = (Math.floor(now / quarter) + 1) * quarter;
  while (!isBackupDue(job, time)) time += quarter;
  return time;
}
