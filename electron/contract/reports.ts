import { z } from 'zod';

// What backups and recoveries did. common/backups/report-text.ts puts it into words.

/** Something on a target that a backup would destroy or displace, and so needs the user's word. */
export const loss = z.object({
  /** A `blocking` snapshot changed nothing, but stands in the way of a raw stream. The last three are a folder's. */
  kind: z.enum([
    ...(['snapshot', 'blocking', 'changes', 'other-data', 'unfinished', 'not-raw', 'foreign-key'] as const),
    ...(['other-folder', 'other-disk', 'emptied'] as const),
  ]),
  dataset: z.string(),
  /** The words that the user is shown. */
  text: z.string(),
  /** The lost item's GUID, and how many bytes were written. A yes is matched by this. */
  identity: z.string(),
});
export type Loss = z.infer<typeof loss>;

const report = z.object({
  ok: z.boolean(),
  /** The label of the moment that was backed up or recovered. */
  snapshot: z.string().nullable(),
  /** Failures that are no single dataset's. */
  problems: z.array(z.string()),
  notes: z.array(z.string()),
});

const row = z.object({
  name: z.string(),
  /** The label of the dataset's newest snapshot that has arrived, in this run or before. */
  snapshot: z.string().nullable(),
  error: z.string().nullable(),
});

export const backupRow = row.extend({
  state: z.enum(['sent', 'unchanged', 'failed', 'needs-consent']),
  /** About how much was sent. */
  bytes: z.number(),
});
export type BackupRow = z.infer<typeof backupRow>;

/**
 * Why a folder's backup lacks something, or has an older or a torn copy of it. The first two make a run partial.
 * A `changing` file changed each time that it was read. An `outside-link` is stored as a link, without its folder.
 */
export const SKIP_REASONS = [
  ...(['unreadable', 'unstorable'] as const),
  ...(['changing', 'in-cloud', 'excluded', 'cache', 'own', 'mount', 'special', 'outside-link'] as const),
];
export type SkipReason = (typeof SKIP_REASONS)[number];

export const folderFindings = z.object({
  /** The first 50 of each reason. A path lies below the folder, and a folder stands for all that is in it. */
  skipped: z.array(z.object({ path: z.string(), reason: z.enum(SKIP_REASONS), error: z.string().nullable() })),
  /** How many there are of each reason. */
  skippedCounts: z.partialRecord(z.enum(SKIP_REASONS), z.number()),
  /** How many files the folder has, and the room that they take. */
  files: z.number(),
  bytes: z.number(),
});
export type FolderFindings = z.infer<typeof folderFindings>;

/** What `poolbar backup --json` prints. */
export const backupReport = report.extend({
  source: z.string(),
  kind: z.enum(['pool', 'ssh', 'file', 'restic']),
  /** The copy's dataset, the file, or the repository's address. */
  target: z.string(),
  datasets: z.array(backupRow),
  losses: z.array(loss),
  /** The snapshots that left a full target before their time. */
  removedEarly: z.array(z.string()),
  /** Set if a folder was backed up without some files that could not be read or stored. `ok` is then false. */
  partial: z.literal(true).optional(),
  /** Only a folder's backup has this. */
  folder: folderFindings.optional(),
});
export type BackupReport = z.infer<typeof backupReport>;

export const recoveryRow = row.extend({ state: z.enum(['recovered', 'partial', 'failed']) });
export type RecoveryRow = z.infer<typeof recoveryRow>;

/** What `poolbar recover --json` prints. */
export const recoveryReport = report.extend({
  kind: backupReport.shape.kind,
  /** The copy's dataset, the file, or the repository's address. */
  copy: z.string(),
  dataset: z.string(),
  datasets: z.array(recoveryRow),
});
export type RecoveryReport = z.infer<typeof recoveryReport>;
