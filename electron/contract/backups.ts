import { z } from 'zod';
import { backupReport, folderFindings } from './reports';
import { extras } from './schedules';

/** Where the password and the keys of a restic repository come from. */
export const storeAccess = z.object({
  passwordFile: z.string().startsWith('/').optional(),
  /** A file of NAME=value lines, with the store's keys. */
  envFile: z.string().startsWith('/').optional(),
  /** The same variables as the window has them, RESTIC_PASSWORD among them. A job keeps these in the keychain. */
  secrets: z.record(z.string().regex(/^[A-Za-z_]\w*$/), z.string().regex(/^[^\0]*$/)).optional(),
});
export type StoreAccess = z.infer<typeof storeAccess>;

/** In KiB a second. 0 is no limit. */
const limitUpload = z.number().int().min(0).max(100_000_000).optional();

export const backupRequest = storeAccess.extend({
  /** A dataset, user@host:dataset, or the absolute path of a folder of the host. */
  source: z.string().min(1),
  /** A dataset, user@host:dataset, restic://REPOSITORY, or a stream file. */
  target: z.string().min(1),
  limitUpload,
  recursive: z.boolean().optional(),
  /** A dataset below the top that has not changed gets no new snapshot. */
  skipUnchanged: z.boolean().optional(),
  /** What a folder's backup leaves out, beyond the defaults, in gitignore's syntax. */
  patterns: z.array(z.string().max(4096)).max(1000).optional(),
  /** The user's word to roll back a target that has diverged, or to move one with other data aside. */
  force: z.boolean().optional(),
  /** The fingerprint of a host key that the user has accepted. */
  trust: z.string().optional(),
  /** The losses that the user was shown and has agreed to. `force` agrees to any. */
  agreed: z.array(z.string()).optional(),
});
export type BackupRequest = z.infer<typeof backupRequest>;

export const consent = backupRequest.pick({ force: true, trust: true, agreed: true });
export type Consent = z.infer<typeof consent>;

export const TARGET_RULES = ['last', 'hourly', 'daily', 'weekly', 'monthly', 'yearly'] as const;
export const targetKeep = z.record(z.enum(TARGET_RULES), z.number().int().min(0).max(100_000));
export type TargetKeep = z.infer<typeof targetKeep>;

/** When a job runs, unless it follows another. */
export const TIMES = ['hourly', 'daily', 'weekly', 'plugged-in', 'manual'] as const;

export const jobSettings = extras.extend({
  name: z.string().min(1).max(100),
  source: z.string().min(1),
  target: z.string().min(1),
  recursive: z.boolean(),
  skipUnchanged: backupRequest.shape.skipUnchanged,
  patterns: backupRequest.shape.patterns,
  when: z.enum(TIMES).or(z.templateLiteral(['after:', z.string().min(1)])),
  ...storeAccess.omit({ secrets: true }).shape,
  limitUpload,
  /** A shell command that runs as soon as the snapshot is taken. An empty one is none. */
  afterSnapshot: z.string().optional(),
  /** It does not start by itself while the computer runs on its battery. */
  onlyOnMains: z.boolean().optional(),
  /** How many of Poolbar's snapshots the target keeps. A stored job without it keeps all. */
  keep: targetKeep.or(z.literal('all')).optional(),
});
export type JobSettings = z.infer<typeof jobSettings>;

export const backupJob = jobSettings.extend({
  sourceKind: z.enum(['dataset', 'folder', 'ssh']),
  targetKind: z.enum(['pool', 'ssh', 'restic']),
  /** The id of a restic job's repository, and the name that tells the job's snapshots there from all others. */
  store: z.object({ repositoryId: z.string(), series: z.string(), isInKeychain: z.boolean() }).optional(),
  /** When the job that this one follows last succeeded, if this one has not since. */
  dueSince: z.number().optional(),
  /** The file system that a folder was on when its job was added. */
  sourceDisk: z.string().optional(),
  /** Whether the source and the copy lay on one disk when both were last seen. */
  sharedDisk: z.boolean().optional(),
  /** A paused job runs only when it is named. */
  paused: z.boolean().optional(),
  /** What the last run of a folder's job that came to its end did not copy. */
  lastFindings: folderFindings.optional(),
  /** What the copy held after the last run, if that run ejected its pool again. */
  lastHeld: z.object({ oldestAt: z.number().optional(), used: z.number().optional() }).optional(),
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

/** One of a job's past runs, as `poolbar backup log --json` prints it. */
export const jobRun = z.object({
  startedAt: z.number(),
  endedAt: z.number(),
  outcome: z.enum(['succeeded', 'partial', 'failed', 'cancelled']),
  error: z.string().nullable(),
  /** Null if the run could not begin or was cut off. */
  report: backupReport.nullable(),
});
export type JobRun = z.infer<typeof jobRun>;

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

/** A backup to read. */
export const copyChoice = storeAccess.extend({
  /** A job, a dataset, user@host:dataset, restic://REPOSITORY, or a stream file. */
  copy: z.string().min(1),
  /** The folder or dataset whose backup is meant, where a repository holds those of several. */
  of: z.string().min(1).optional(),
  trust: backupRequest.shape.trust,
});
export type CopyChoice = z.infer<typeof copyChoice>;

export const recoveryRequest = copyChoice.extend({
  dataset: z.string().min(1),
  from: z.string().min(1).optional(),
  /** For the encrypted datasets of a repository, in place of its password. */
  passphrase: z.string().optional(),
});
export type RecoveryRequest = z.infer<typeof recoveryRequest>;

/** `folder` is a new or empty folder of the host. */
export const folderRecoveryRequest = recoveryRequest
  .omit({ dataset: true })
  .extend({ folder: z.string().startsWith('/') });
export type FolderRecoveryRequest = z.infer<typeof folderRecoveryRequest>;

/** What a copy can bring back. */
export const recoveryChoices = z.object({
  /** Newest first. The first is what a recovery takes by itself. */
  moments: z.array(z.object({ label: z.string(), createdAt: z.number() })),
  /** A sentence for each part that will be locked. */
  locks: z.array(z.string()),
  /** The room that the copy takes. */
  used: z.number().optional(),
});
export type RecoveryChoices = z.infer<typeof recoveryChoices>;

/** What a restic repository holds: the newest backup of each source. Null where there is no repository yet. */
export const storeContents = z
  .array(z.object({ of: z.string(), original: z.string(), createdAt: z.number() }))
  .nullable();
export type StoreContents = z.infer<typeof storeContents>;

/** A job or schedule that has failed, or is overdue. */
export const concern = z.object({ kind: z.enum(['backup', 'schedule']), name: z.string(), text: z.string() });
export type Concern = z.infer<typeof concern>;
