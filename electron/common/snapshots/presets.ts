import type { Keep } from '../../contract/schedules';

/** The counts that schedules and backup jobs share. */
export type SharedCounts = Omit<Keep, 'frequent'>;

export interface Preset {
  name: string;
  description: string;
  counts: SharedCounts;
}

const NONE: SharedCounts = { hourly: 0, daily: 0, weekly: 0, monthly: 0, yearly: 0 };

/** What a new schedule or job keeps. */
export const USUAL_COUNTS: SharedCounts = { ...NONE, hourly: 24, daily: 30, weekly: 8, monthly: 12 };

export const PRESETS: readonly Preset[] = [
  {
    name: 'A week',
    description: 'One an hour for a day, and one a day for a week.',
    counts: { ...NONE, hourly: 24, daily: 7 },
  },
  {
    name: 'A month',
    description: 'One an hour for a day, and one a day for a month.',
    counts: { ...NONE, hourly: 24, daily: 30 },
  },
  {
    name: 'A year',
    description: 'One an hour for a day, one a day for a month, and then fewer, back to a year ago.',
    counts: USUAL_COUNTS,
  },
  {
    name: 'Ten years',
    description: 'One an hour for a day, one a day for a month, and then fewer, back to ten years ago.',
    counts: { ...USUAL_COUNTS, yearly: 10 },
  },
];

/**
 * The preset that has exactly these counts, if any. `usual` gives the count that only a schedule or only a job has,
 * which every preset leaves as it is in a new one.
 */
export const presetOf = <K extends SharedCounts>(counts: K, usual: K): Preset | undefined =>
  PRESETS.find((preset) =>
    Object.entries({ ...usual, ...preset.counts }).every(([rule, amount]) => counts[rule as keyof K] === amount),
  );
