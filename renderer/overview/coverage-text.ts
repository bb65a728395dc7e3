import { parentOf } from '../../electron/common/text';
import { PERIODS, type Coverage, type Period, type Schedule } from '../../electron/contract/schedules';

const NAMED_DATASETS = 3;

const EVERY: Record<Period, string> = {
  frequent: 'every 15 minutes',
  hourly: 'every hour',
  daily: 'every day',
  weekly: 'every week',
  monthly: 'every month',
  yearly: 'every year',
};

/** Names the topmost of some datasets, which stand for those inside them. */
function listOf(datasets: Coverage[]): string {
  const names = new Set(datasets.map(({ dataset }) => dataset));
  const tops = [...names].filter((name) => !names.has(parentOf(name)));
  const more = tops.length - NAMED_DATASETS;
  return tops.slice(0, NAMED_DATASETS).join(', ') + (more > 0 ? ` and ${more} more` : '');
}

/** Says how often a pool gets snapshots, and what gets none. Null if nothing gets any. A backup's copy needs none. */
export function describeCoverage(
  coverage: readonly Coverage[],
  schedules: readonly Schedule[],
): { sentence: string; isWhole: boolean } | null {
  const covered = coverage.filter(({ schedule }) => schedule !== null);
  const leftOut = coverage.filter(({ schedule, isCopy }) => schedule === null && !isCopy);
  const periods = schedules
    .filter(({ dataset }) => covered.some(({ schedule }) => schedule === dataset))
    .map(({ keep }) => PERIODS.find((period) => keep[period] > 0));
  const longest = PERIODS.findLast((period) => periods.includes(period));
  if (!longest) return null;
  if (coverage[0]?.schedule === null) return { sentence: `Taken only of ${listOf(covered)}.`, isWhole: false };
  const often = `${new Set(periods).size > 1 ? 'at least ' : ''}${EVERY[longest]}`;
  const isWhole = leftOut.length === 0;
  return { sentence: `Taken ${often}${isWhole ? '' : `, but not of ${listOf(leftOut)}`}.`, isWhole };
}
