import { z } from 'zod';

export const PERIODS = ['frequent', 'hourly', 'daily', 'weekly', 'monthly', 'yearly'] as const;
export type Period = (typeof PERIODS)[number];

export const keep = z.record(z.enum(PERIODS), z.number().int().min(0).max(100_000));
export type Keep = z.infer<typeof keep>;

/** What schedules and backup jobs share. */
export const extras = z.object({
  /** Datasets that are left out, with those inside them. */
  exclude: z.array(z.string()).optional(),
  /** Shell commands. An empty one is none. */
  before: z.string().optional(),
  after: z.string().optional(),
});
export type Extras = z.infer<typeof extras>;

export const schedule = extras.extend({
  dataset: z.string(),
  keep,
  recursive: z.boolean(),
  scrub: z.enum(['weekly', 'monthly', 'off']),
  /** The fill level, in percent, above which the oldest automatic snapshots go early. */
  thinAbove: z.number().int().min(1).max(99).nullable(),
  skipUnchanged: z.boolean().optional(),
});
export type Schedule = z.infer<typeof schedule>;

export const scheduleState = schedule.extend({
  /** When it last did all that was due, or else when it was made. */
  lastRun: z.number().optional(),
  lastError: z.string().nullable().optional(),
  /** A schedule that is switched off does nothing, and keeps its settings for when it is set again. */
  off: z.boolean().optional(),
});
export type ScheduleState = z.infer<typeof scheduleState>;

/** `schedule` is the dataset whose schedule takes this one's snapshots, or null if none does. */
export const coverage = z.object({ dataset: z.string(), schedule: z.string().nullable(), isCopy: z.boolean() });
export type Coverage = z.infer<typeof coverage>;
