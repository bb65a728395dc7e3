import { z } from 'zod';

export const SEVERITIES = ['info', 'notice', 'warning', 'error'] as const;
export const severity = z.enum(SEVERITIES);
export type Severity = z.infer<typeof severity>;

/** Something that happened in ZFS, as Activity shows it. */
export const poolEvent = z.object({
  time: z.number(),
  class: z.string(),
  pool: z.string().nullable(),
  severity,
  text: z.string(),
  payload: z.record(z.string(), z.string()),
});
export type PoolEvent = z.infer<typeof poolEvent>;
