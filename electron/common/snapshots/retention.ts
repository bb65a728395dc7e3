import type { Version } from '../../contract/datasets';
import { PERIODS, type Keep, type Period, type Schedule } from '../../contract/schedules';
import { USUAL_COUNTS } from './presets';

// Retention decides which automatic snapshots are due, and which have expired. It is pure.

const MINUTE = 60_000;
const DAY = 24 * 60 * MINUTE;
export const PERIOD_LENGTHS: Record<Period, number> = {
  frequent: 15 * MINUTE,
  hourly: 60 * MINUTE,
  daily: DAY,
  weekly: 7 * DAY,
  monthly: 31 * DAY,
  yearly: 366 * DAY,
};

export const defaultSchedule = (dataset: string): Schedule => ({
  dataset,
  keep: { frequent: 0, ...USUAL_COUNTS },
  recursive: true,
  scrub: 'monthly',
  thinAbove: null,
});

/** A schedule whose counts are all 0 takes no snapshots. It may still scrub. */
export const takesSnapshots = ({ keep }: Schedule): boolean => PERIODS.some((period) => keep[period] > 0);

/** A schedule's label for a snapshot. It is in UTC, so that no change of the clocks gives two snapshots one name. */
export const automaticLabel = (now: number): string =>
  `auto-${new Date(now).toISOString().slice(0, 19).replace('T', '-').replaceAll(':', '')}Z`;

export const isAutomaticLabel = (label: string): boolean => /^auto-\d{4}-\d\d-\d\d-\d{6}Z$/.test(label);

/** Whether a schedule took a snapshot. That takes both its mark and its name: one that the user renamed is theirs. */
export const isAutomatic = ({ label, periods = [] }: Version): boolean => periods.length > 0 && isAutomaticLabel(label);

/** Hours and quarters are counted in UTC, which daylight saving leaves alone. Days and more follow the local calendar. */
export function slotOf(period: Period, time: number): number {
  const date = new Date(time);
  const day = Date.UTC(date.getFullYear(), date.getMonth(), date.getDate()) / DAY;
  switch (period) {
    case 'daily':
      return day;
    case 'weekly':
      // Weeks begin on Monday, and day 0 was a Thursday.
      return Math.floor((day + 3) / 7);
    case 'monthly':
      return date.getFullYear() * 12 + date.getMonth();
    case 'yearly':
      return date.getFullYear();
    default:
      return Math.floor(time / PERIOD_LENGTHS[period]);
  }
}

/** Whether something that was last done at `last` is due again. A clock set back by less than a period is waited out. */
export const isDue = (period: Period, last: number | null, now: number): boolean =>
  last === null || slotOf(period, now) > slotOf(period, last) || last - now >= PERIOD_LENGTHS[period];

/** The periods that want a snapshot now. One snapshot serves them all. `snapshots` are in the order they were taken. */
export const duePeriods = (snapshots: readonly Version[], keep: Keep, now: number): Period[] =>
  PERIODS.filter((period) => {
    const last = snapshots.findLast((snapshot) => snapshot.periods?.includes(period) && isAutomatic(snapshot));
    return keep[period] > 0 && isDue(period, last?.createdAt ?? null, now);
  });

/** The snapshots that a schedule may remove, as far as their details are known. Never the newest that it took. */
export const removable = (snapshots: readonly Version[]): Version[] =>
  snapshots
    .filter(isAutomatic)
    .slice(0, -1)
    .filter(({ holds, clones, isBackupBase }) => !holds && !clones?.length && !isBackupBase);

/** What no period wants any more. It counts and never reads a clock, so neither downtime nor a wrong date expires anything. */
export function expired(snapshots: readonly Version[], keep: Keep): Version[] {
  const automatic = snapshots.filter(isAutomatic);
  const wanted = new Set(
    PERIODS.flatMap((period) =>
      keep[period] > 0 ? automatic.filter(({ periods }) => periods?.includes(period)).slice(-keep[period]) : [],
    ),
  );
  const isKnown = (period: string): boolean => PERIODS.includes(period as Period);
  return removable(snapshots).filter((snapshot) => !wanted.has(snapshot) && snapshot.periods?.every(isKnown));
}
