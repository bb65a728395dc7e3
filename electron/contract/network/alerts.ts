import { z } from 'zod';

/** A place that alerts are sent to, as `poolbar notify list --json` prints it. */
export const alertDestination = z.object({
  id: z.number(),
  kind: z.enum(['ntfy', 'webhook', 'mail']),
  /** Its URL, without the parts that may be secret. */
  address: z.string(),
  /** How many alerts have not reached it yet, and why the last try failed. */
  waiting: z.number(),
  lastError: z.string().nullable(),
});
export type AlertDestination = z.infer<typeof alertDestination>;

export const newDestination = z.object({
  url: z.string().max(4096),
  passwordFile: z.string().startsWith('/').optional(),
  /** Only the app can keep one, in the keychain. */
  password: z.string().min(1).max(4096).optional(),
});
export type NewDestination = z.infer<typeof newDestination>;

/** What a webhook is sent. */
export const alertMessage = z.object({
  event: z.enum(['began', 'ended', 'test']),
  /** The same for a trouble's beginning and its end. */
  subject: z.string(),
  title: z.string(),
  text: z.string(),
  host: z.string(),
  /** When it happened, which after a dead network may be long ago. */
  time: z.iso.datetime(),
});
export type AlertMessage = z.infer<typeof alertMessage>;

/** Something that needs attention for as long as it lasts. */
export const trouble = z.object({
  subject: z.string(),
  title: z.string(),
  /** It describes only this trouble, since another may end sooner. */
  text: z.string(),
  /** The GUID of the pool without which nobody can tell whether it has ended. */
  pool: z.string().optional(),
});
export type Trouble = z.infer<typeof trouble>;
