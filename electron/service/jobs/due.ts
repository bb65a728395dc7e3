import { nextVerification } from '../../common/concerns';
import { isUnderWay } from '../../common/pools/health';
import type { BackupJob } from '../../contract/backups';
import type { Schedule } from '../../contract/schedules';
import type { Progress } from '../../contract/state';

const DAY_MS = 86_400_000;
const SCRUB_DAYS = { weekly: 7, monthly: 30 };

export const isVerificationDue = (job: BackupJob, now: number): boolean =>
  job.lastSuccess !== null && now >= (nextVerification(job) ?? Infinity);

/** The jobs whose target pool was plugged in between two looks. */
export const jobsOfArrivals = (jobs: readonly BackupJob[], before: Set<string>, now: Set<string>): BackupJob[] =>
  jobs.filter(
    ({ when, targetPool }) =>
      when === 'plugged-in' && targetPool !== null && now.has(targetPool) && !before.has(targetPool),
  );

/** A resilver wipes ZFS's record of the last scrub, so the caller remembers when it last started one. */
export function isScrubDue(
  scrub: Schedule['scrub'],
  work: readonly Progress[],
  lastStarted: number,
  now: number,
): boolean {
  const scans = work.filter(({ kind }) => kind === 'scrub' || kind === 'resilver');
  if (scrub === 'off' || scans.some(isUnderWay)) return false;
  const lastFinished = scans.find(({ kind, state }) => kind === 'scrub' && state === 'finished')?.endedAt ?? 0;
  return Math.abs(now - Math.max(lastStarted, lastFinished)) >= SCRUB_DAYS[scrub] * DAY_MS;
}
