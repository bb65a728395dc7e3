import { z } from 'zod';
import { zfsName } from './actions';
import { change, innerPath, listedEntry, printedVersion } from './files';

// A pool as one tree of folders through time. A tree path lies below the pool's top, across its datasets.

/** An absolute path in a pool, where folders may nest deeper than the kernel's 4,096 bytes. */
export const pathOfAnyLength = z.string().startsWith('/').max(100_000);

/**
 * The job, or the copy, whose backup alone is looked into. For one outside the pools, a request's tree is that backup,
 * and its `pool` plays no part.
 */
export const inBackup = z.string().min(1).optional();

/** A moment as the window lists it, without its snapshots. The GUID of any of them names it. */
export const moment = z.object({
  id: z.string(),
  label: z.string(),
  createdAt: z.number(),
  /** The pool or the place of the backup, if only that still has it. */
  onlyIn: z.string().nullable(),
  /** Set for a moment of a backup outside the pools. */
  in: inBackup,
});
export type MomentSummary = z.infer<typeof moment>;

export const timeline = z.object({
  /** Newest first. */
  moments: z.array(moment),
  /** False while the earlier moments are left out. */
  isWhole: z.boolean(),
  /** Each dataset's tree path. */
  datasets: z.array(z.object({ name: z.string(), path: z.string() })),
});
export type Timeline = z.infer<typeof timeline>;

export const momentDetails = z.object({
  id: z.string(),
  /** The moment's snapshots in the pool itself. */
  snapshots: z.array(z.string()),
  used: z.number(),
  held: z.array(z.string()),
  isCloned: z.boolean(),
  /** A sentence that names what a folder's backup could not take. */
  lacks: z.string().optional(),
});
export type MomentDetails = z.infer<typeof momentDetails>;

/** A path in a snapshot, or in a dataset as it is now. */
export const location = z.object({ source: zfsName, path: innerPath, in: inBackup });
export type Location = z.infer<typeof location>;

export const markedEntry = listedEntry.extend({
  /** What happened to it between the earlier and the later side. */
  mark: change.shape.kind.optional(),
  otherName: z.string().optional(),
  /** Only the other side has it. */
  isAbsent: z.boolean().optional(),
});
export type MarkedEntry = z.infer<typeof markedEntry>;

export const folderView = z.object({
  pool: zfsName,
  in: inBackup,
  moment: z.string(),
  folder: innerPath,
  /** The moment to compare with, in place of now. */
  against: z.string().optional(),
});
export type FolderView = z.infer<typeof folderView>;

export const folderListing = z.object({
  entries: z.array(markedEntry),
  here: location.nullable(),
  /** The other side of the comparison. */
  there: location.nullable(),
  /** Where the folder is now, if its dataset is mounted. */
  path: pathOfAnyLength.nullable(),
  /** The dataset to mount, before anything can be compared with now. */
  unmounted: z.string().nullable(),
  /** Why the folder's own files are not listed. */
  obstacle: z
    .discriminatedUnion('kind', [
      z.object({ kind: z.literal('no-snapshot'), dataset: z.string(), nearest: moment.nullable() }),
      z.object({ kind: z.literal('locked'), dataset: z.string() }),
      z.object({ kind: z.literal('absent') }),
    ])
    .nullable(),
});
export type FolderListing = z.infer<typeof folderListing>;

/** One of a file's distinct versions. `inner` is its path in the snapshot. */
export const fileVersion = printedVersion.extend({ inner: innerPath, moment });
export type FileVersion = z.infer<typeof fileVersion>;

export const fileVersions = z.object({
  /** Newest first. */
  versions: z.array(fileVersion),
  /** The datasets that may hold more, once they are unlocked. */
  locked: z.array(z.string()),
});
export type FileVersions = z.infer<typeof fileVersions>;

/** A file in the newest snapshot that has its last real version. */
export const hit = listedEntry.required().extend({
  treePath: z.string(),
  /** Where it is, or was. */
  path: z.string(),
  location,
  moment,
  deleted: z.boolean(),
});
export type Hit = z.infer<typeof hit>;

export const folderHistory = z.object({
  /** The moments in which the folder differs from the one before. */
  changedIn: z.array(z.string()),
  deleted: z.array(hit),
});
export type FolderHistory = z.infer<typeof folderHistory>;

export const searchProgress = z.object({
  /** A hit replaces an earlier one of the same path. */
  hits: z.array(hit),
  /** The datasets that could not be searched, until they are unlocked. */
  locked: z.array(z.string()),
  isDone: z.boolean(),
});
export type SearchProgress = z.infer<typeof searchProgress>;

export const restoreMode = z.enum(['exact', 'merge', 'missing-only']);
export type RestoreMode = z.infer<typeof restoreMode>;

export const restoreOptions = z.object({
  mode: restoreMode,
  to: pathOfAnyLength.optional(),
  dryRun: z.boolean().optional(),
  /** Replaces and removes even the files that programs have open for writing. */
  force: z.boolean().optional(),
});
export type RestoreOptions = z.infer<typeof restoreOptions>;

/** A file that is open for writing. The program is "name (pid)", or null if only the guest knows of it. */
export const writer = z.object({ path: z.string(), program: z.string().nullable() });
export type Writer = z.infer<typeof writer>;

/** What a restore did, or would do. A folder that comes or goes stands for all that is in it. */
export const restored = z.object({
  destinations: z.array(z.string()),
  added: z.array(z.string()),
  replaced: z.array(z.string()),
  removed: z.array(z.string()),
  /** A sentence for each dataset or file that was asked for, and left out. */
  skipped: z.array(z.string()),
  notes: z.array(z.string()),
  /** The open files that a dry run found. They would stop the restore, unless it is forced. */
  writers: z.array(writer),
  /** The snapshot that holds what was replaced or removed. */
  undo: zfsName.nullable(),
  /** For `restore.undo`, while this service runs. */
  undoId: z.number().nullable(),
});
export type Restored = z.infer<typeof restored>;

/** Snapshots of one dataset that can go together, and what that frees. */
export const spaceRange = z.object({
  dataset: z.string(),
  first: z.string(),
  last: z.string(),
  snapshots: z.number(),
  firstAt: z.number(),
  lastAt: z.number(),
  frees: z.number(),
  /** The largest deleted or rewritten files that only these snapshots hold. */
  files: z.array(z.object({ path: z.string(), size: z.number(), deleted: z.boolean() })),
  moreFiles: z.number(),
  /** Why they can't be removed now. */
  obstacle: z.string().nullable(),
});
export type SpaceRange = z.infer<typeof spaceRange>;

/** What `poolbar space --json` prints. */
export const spaceReport = z.object({
  pool: z.string(),
  used: z.number(),
  available: z.number(),
  datasets: z.array(z.object({ name: z.string(), data: z.number(), snapshots: z.number(), reserved: z.number() })),
  /** The most rewarding first. They may overlap, so their sizes don't add up. */
  ranges: z.array(spaceRange),
  /** False where files share blocks, which makes each `frees` an upper limit. */
  isExact: z.boolean(),
  notes: z.array(z.string()),
});
export type SpaceReport = z.infer<typeof spaceReport>;
