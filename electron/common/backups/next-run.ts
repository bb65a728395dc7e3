import type { BackupJob } from '../../contract/backups';
import { isDue, PERIOD_LENGTHS } from '../snapshots/retention';

type Timing = Pick<BackupJob, 'when' | 'lastSuccess' | 'lastAttempt'>;

const isTimed = (when: BackupJob['when']): when is 'hourly' | 'daily' | 'weekly' =>
  when !== 'manual' && when !== 'plugged-in';

/** A timed job runs once in each of its periods. After a failure it is tried again when the next hour begins. */
export const isBackupDue = ({ when, lastSuccess, lastAttempt }: Timing, now: number): boolean =>
  isTimed(when) && isDue(when, lastSuccess, now) && isDue('hourly', lastAttempt, now);

/** When the clock next starts a job, or null if it never does. The service looks at each quarter of an hour. */
export function nextRun(job: Timing & Pick<BackupJob, 'paused'>, now: number): number | null {
  if (job.paused || !isTimed(job.when)) return null;
  const quarter = PERIOD_LENGTHS.frequent;
  let time = (Math.floor(now / quarter) + 1) * quarter;
  while (!isBackupDue(job, time)) time += quarter;
  return time;
}
