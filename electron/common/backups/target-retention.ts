import { TARGET_RULES, type JobSettings, type TargetKeep } from '../../contract/backups';
import { USUAL_COUNTS } from '../snapshots/presets';
import { isAutomaticLabel, slotOf } from '../snapshots/retention';
import { groupBy } from '../text';
import { tagInLabel } from './labels';

/** A new job keeps what a new schedule does, and its last few backups, so that two in one hour both stay. */
export const DEFAULT_TARGET_KEEP: TargetKeep = { last: 5, ...USUAL_COUNTS };

/** The snapshots that schedules and backups take. A target keeps all others. */
const isPoolbarsLabel = (label: string): boolean => isAutomaticLabel(label) || tagInLabel(label) !== null;

/** Another machine's schedules put a date and a time into their labels, in many forms. People seldom do. */
const DATED_LABEL = /(?<!\d)20\d\d[-_.]?[01]\d[-_.]?[0-3]\d[-_. T]?[0-2]\d[-_.:h]?[0-5]\d/;

/** The test for the snapshots that a job thins in its copy. */
export const thinnedLabels = (isPulled: boolean): ((label: string) => boolean) =>
  isPulled ? (label) => isPoolbarsLabel(label) || DATED_LABEL.test(label) : isPoolbarsLabel;

/**
 * Of some snapshots, oldest first, those that a rule wants: the newest in each of the latest hours, days and so on
 * that have any. It reads no clock, so a disk that lay in a drawer loses nothing by that.
 */
export function keptOnTarget<T extends { createdAt: number }>(snapshots: readonly T[], keep: TargetKeep): Set<T> {
  const newestFirst = snapshots.toReversed();
  const kept = new Set(newestFirst.slice(0, Math.max(1, keep.last)));
  for (const period of TARGET_RULES.filter((rule) => rule !== 'last')) {
    const slots = groupBy(newestFirst, ({ createdAt }) => `${slotOf(period, createdAt)}`);
    for (const [newest] of [...slots.values()].slice(0, keep[period])) if (newest) kept.add(newest);
  }
  return kept;
}

export function describeKeep(keep: JobSettings['keep']): string {
  if (keep === undefined || keep === 'all') return 'everything';
  const rules = TARGET_RULES.filter((rule) => keep[rule] > 0);
  return (
    rules.map((rule) => (rule === 'last' ? `the last ${keep.last}` : `${keep[rule]} ${rule}`)).join(', ') ||
    'the newest'
  );
}
