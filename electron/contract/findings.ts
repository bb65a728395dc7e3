import { z } from 'zod';

// What the service finds when it looks at files, pools and properties for the window.

export const foundPool = z.object({
  name: z.string(),
  guid: z.string(),
  health: z.string(),
  /** ZFS's own account of its state. */
  explanation: z.string(),
  opens: z.enum(['normally', 'with-force', 'read-only', 'never']),
  /** Where to look for its devices. */
  places: z.array(z.string()),
});
export type FoundPool = z.infer<typeof foundPool>;

const file = z.object({ path: z.string(), size: z.number() });
export type FileInfo = z.infer<typeof file>;

/** A file in a protected folder, by its real path, and the copy that holds its versions. */
const versions = z.object({ copy: z.string(), path: z.string() });
/** The real paths of the dropped folders, and of the folders of the dropped files. */
const folders = z.array(z.string());

export const drop = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('blank'), files: z.array(file), versions: versions.optional() }),
  z.object({ kind: z.literal('other'), files: z.array(file), folders }),
  z.object({ kind: z.literal('members'), pools: z.array(foundPool) }),
  z.object({
    kind: z.literal('folder'),
    folder: z.string(),
    folders,
    /** The copy that holds it, if it is a protected folder or lies in one. */
    copy: z.string().optional(),
  }),
  z.object({ kind: z.literal('inside'), dataset: z.string(), path: z.string(), isFolder: z.boolean() }),
  versions.extend({ kind: z.literal('protected') }),
  z.object({ kind: z.literal('open'), pool: z.string() }),
  /** A device that an open pool misses. */
  z.object({ kind: z.literal('missed'), pool: z.string(), vdev: z.string(), path: z.string() }),
]);
export type Drop = z.infer<typeof drop>;

/** A drive of the host, or a folder on one, as a place for backups. */
export const drive = z.object({
  /** Its real path. */
  folder: z.string(),
  name: z.string(),
  free: z.number(),
  /** What the sparse files of pools there may still take of that. */
  promised: z.number(),
  fileSystem: z.string(),
  /** Why nothing can be put there. */
  problem: z.string().nullable(),
});
export type Drive = z.infer<typeof drive>;

export const poolsInFolder = z.object({ open: z.array(z.string()), closed: z.array(foundPool) });
export type PoolsInFolder = z.infer<typeof poolsInFolder>;

/** What is at a path that is to become a device. */
export const fileFacts = z.object({
  /** Null when it has yet to be made. */
  size: z.number().nullable(),
  problem: z.string().nullable(),
  hostVolume: z.string(),
  hostFree: z.number(),
});
export type FileFacts = z.infer<typeof fileFacts>;

export const property = z.object({ name: z.string(), value: z.string(), source: z.string() });
export type Property = z.infer<typeof property>;

export const historyEntry = z.object({ time: z.string(), command: z.string() });
export type HistoryEntry = z.infer<typeof historyEntry>;

/** What a destructive action would take away. */
export const losses = z.object({ items: z.array(z.string()), bytes: z.number().nullable() });
export type Losses = z.infer<typeof losses>;
