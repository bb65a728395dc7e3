import { TARGET_RULES, type JobSettings, type TargetKeep } from '../../contract/backups';
import { USUAL_COUNTS } from '../snapshots/presets';
import { isAutomaticLabel, slotOf } from '../snapshots/retention';
import { groupBy } from '../text';
import { tagInLabel } from './labels';

/** A new job keeps what a new schedule does, and its last few backups, so that two in one hour both stay. */
export const DEFAULT_TARGET_KEEP: TargetKeep = { last: 5, ...USUAL_COUNTS };

/** The snapshots that schedules and backups take. A target keeps all others. */
export const isPoolbarsLabel = (label: string): boolean => isAutomaticLabel(label) || tagInLabel(label) !== null;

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
