import { z } from 'zod';

// Going back in time: what is in snapshots, and how they are kept and copied.

const fileType = z.enum(['file', 'folder', 'link', 'other']);
export type FileType = z.infer<typeof fileType>;

/** Below a dataset's top folder, without a leading slash. */
export const innerPath = z
  .string()
  .refine(
    (path) => path === '' || path.split('/').every((part) => !['', '.', '..'].includes(part)),
    'It must stay inside the dataset.',
  );

export const entryName = innerPath.regex(/^[^/]+$/, 'It must be one name, without a slash.');

export const entry = z.object({ name: z.string(), type: fileType, size: z.number(), modified: z.number() });
export type Entry = z.infer<typeof entry>;

/** A very large folder is listed without sizes and times, which take a look at each file. */
export const listedEntry = entry.partial({ size: true, modified: true });
export type ListedEntry = z.infer<typeof listedEntry>;

/** How a file differs between an earlier and a later state. */
export const change = z.object({
  kind: z.enum(['added', 'changed', 'renamed', 'deleted']),
  type: fileType,
  path: z.string(),
  /** Its later path, if it was renamed. */
  to: z.string().optional(),
});
export type Change = z.infer<typeof change>;

export const preview = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('text'), text: z.string(), truncated: z.boolean() }),
  z.object({ kind: z.literal('image'), url: z.string() }),
  z.object({ kind: z.literal('pdf'), base64: z.string() }),
  z.object({ kind: z.literal('link'), target: z.string() }),
  z.object({ kind: z.literal('none') }),
]);
export type Preview = z.infer<typeof preview>;

/** What `poolbar history --json` prints, for each version. */
export const version = z.object({ snapshot: z.string(), size: z.number(), modified: z.string(), path: z.string() });
export type Version = z.infer<typeof version>;

export const PERIODS = ['frequent', 'hourly', 'daily', 'weekly', 'monthly', 'yearly'] as const;
export type Period = (typeof PERIODS)[number];

export const keep = z.record(z.enum(PERIODS), z.number().int().min(0).max(100_000));
export type Keep = z.infer<typeof keep>;

/** What schedules and backup jobs share. Each part is absent from those that an earlier release stored. */
const extras = z.object({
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

export const backupRequest = z.object({
  /** A dataset, or a stream file to restore from. */
  source: z.string().min(1),
  /** A dataset, user@host:dataset, or a stream file. */
  target: z.string().min(1),
  recursive: z.boolean().optional(),
  /** The user's word to roll back a target that has diverged, or to move one with other data aside. */
  force: z.boolean().optional(),
  /** The fingerprint of a host key that the user has accepted. */
  trust: z.string().optional(),
  /** The losses that the user was shown and has agreed to. `force` agrees to any. */
  agreed: z.array(z.string()).optional(),
  /** Only describes the plan. */
  dryRun: z.boolean().optional(),
});
export type BackupRequest = z.infer<typeof backupRequest>;

export const consent = backupRequest.pick({ force: true, trust: true, agreed: true });
export type Consent = z.infer<typeof consent>;

export const TARGET_RULES = ['last', 'hourly', 'daily', 'weekly', 'monthly', 'yearly'] as const;
export const targetKeep = z.record(z.enum(TARGET_RULES), z.number().int().min(0).max(100_000));
export type TargetKeep = z.infer<typeof targetKeep>;

export const backupPlan = extras.extend({
  name: z.string().min(1).max(100),
  source: z.string().min(1),
  target: z.string().min(1),
  recursive: z.boolean(),
  when: z.enum(['hourly', 'daily', 'weekly', 'plugged-in', 'manual']),
  /** How many of Poolbar's snapshots the target keeps. A stored job without it keeps all. */
  keep: targetKeep.or(z.literal('all')).optional(),
});
export type BackupPlan = z.infer<typeof backupPlan>;

export const backupJob = backupPlan.extend({
  /** The target's pool, so that another one of the same name is never taken for it. */
  targetPool: z.string().nullable(),
  lastAttempt: z.number().nullable(),
  lastSuccess: z.number().nullable(),
  lastError: z.string().nullable(),
  createdAt: z.number().optional(),
  verifiesMonthly: z.boolean().optional(),
  lastVerification: z.object({ at: z.number(), problem: z.string().nullable() }).optional(),
});
export type BackupJob = z.infer<typeof backupJob>;

/** What `poolbar verify --json` prints. */
export const verification = z.object({
  ok: z.boolean(),
  /** False if the copy's pool or machine is away, so that nothing is known of it. */
  reachable: z.boolean().optional(),
  /** The label of the copy that was read. */
  snapshot: z.string().nullable(),
  datasets: z.number(),
  problems: z.array(z.string()),
  notes: z.array(z.string()),
});
export type Verification = z.infer<typeof verification>;

export const recoveryRequest = z.object({
  /** A job, a dataset, user@host:dataset, or a stream file. */
  copy: z.string().min(1),
  dataset: z.string().min(1),
  from: z.string().min(1).optional(),
  trust: backupRequest.shape.trust,
});
export type RecoveryRequest = z.infer<typeof recoveryRequest>;

/** What a copy can bring back. */
export const recoveryChoices = z.object({
  /** Newest first. The first is what a recovery takes by itself. */
  moments: z.array(z.object({ label: z.string(), createdAt: z.number() })),
  /** A sentence for each part that will be locked. */
  locks: z.array(z.string()),
});
export type RecoveryChoices = z.infer<typeof recoveryChoices>;

/** A job or schedule that has failed, or is overdue. */
export const concern = z.object({ kind: z.enum(['backup', 'schedule']), name: z.string(), text: z.string() });
export type Concern = z.infer<typeof concern>;
