import { z } from 'zod';

// What ZFS says of its datasets, snapshots and bookmarks. storage/catalog/ reads them.

export const dataset = z.object({
  name: z.string(),
  guid: z.string(),
  createdTxg: z.number(),
  createdAt: z.number(),
  type: z.enum(['filesystem', 'volume']),
  used: z.number(),
  available: z.number(),
  usedBySnapshots: z.number(),
  usedByRefreservation: z.number(),
  referenced: z.number(),
  /** The bytes written since its newest snapshot. */
  written: z.number(),
  quota: z.number(),
  refquota: z.number(),
  reservation: z.number(),
  refreservation: z.number(),
  compression: z.string(),
  compressRatio: z.number(),
  encryptionRoot: z.string().nullable(),
  keyFormat: z.string(),
  keyLocation: z.string(),
  /** Datasets with one salt have one passphrase. Null without a passphrase. */
  salt: z.string().nullable(),
  locked: z.boolean(),
  origin: z.string().nullable(),
  readOnly: z.boolean(),
  canMount: z.string(),
  mountpoint: z.string(),
  /** Set for a backup's copy: the dataset that it was made from, and the id of that dataset's pool. */
  backupOf: z.string().nullable(),
  sourcePool: z.string().nullable(),
  /** The second in which a snapshot was last made, renamed or destroyed. Null if ZFS does not say. */
  snapshotsChangedAt: z.number().nullable(),
  /** The dataset's first snapshot has not arrived whole. */
  isHalfReceived: z.boolean(),
  /** Set while a receive is unfinished. */
  resumeToken: z.string().nullable(),
  /** Where it is mounted in the guest, which is where the host shows it too. */
  mountedAt: z.string().nullable(),
});
export type Dataset = z.infer<typeof dataset>;

/** A volume or its snapshot, and the file of the host that stands for it. */
export const attachedVolume = z.object({ volume: z.string(), path: z.string() });
export type AttachedVolume = z.infer<typeof attachedVolume>;

/** What ZFS only knows after it has opened a snapshot, which makes a listing several times slower. */
const details = z.object({
  createdAt: z.number(),
  used: z.number(),
  referenced: z.number(),
  /** The bytes written since the snapshot before it. */
  written: z.number(),
  holds: z.number(),
  clones: z.array(z.string()),
  /** The periods for which a schedule took it. Empty for any other snapshot. */
  periods: z.array(z.string()),
  /** Tells one encryption of its blocks from another. Null if it is not encrypted. */
  ivSet: z.string().nullable(),
  /** When a backup's manifest was written on it. */
  momentAt: z.number().nullable(),
});

/** A snapshot or a bookmark. Its details are absent until they are read. */
export const version = details.partial().extend({
  name: z.string(),
  /** What follows the @ or the #. */
  label: z.string(),
  isSnapshot: z.boolean(),
  guid: z.string(),
  /** Orders the versions of a pool even when the clock doesn't. */
  txg: z.number(),
  /** The next backup will build on it. */
  isBackupBase: z.boolean(),
});
export type Version = z.infer<typeof version>;
export type DetailedVersion = Required<Version>;
