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

export const drop = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('blank'), files: z.array(file) }),
  z.object({ kind: z.literal('other'), files: z.array(file) }),
  z.object({ kind: z.literal('members'), pools: z.array(foundPool) }),
  z.object({ kind: z.literal('folder'), folder: z.string() }),
  z.object({ kind: z.literal('inside'), dataset: z.string(), path: z.string(), isFolder: z.boolean() }),
  /** A real path in a protected folder. */
  z.object({ kind: z.literal('protected'), copy: z.string(), path: z.string(), isFolder: z.boolean() }),
  z.object({ kind: z.literal('open'), pool: z.string() }),
  /** A device that an open pool misses. */
  z.object({ kind: z.literal('missed'), pool: z.string(), vdev: z.string(), path: z.string() }),
]);
export type Drop = z.infer<typeof drop>;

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
