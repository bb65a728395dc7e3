import { z } from 'zod';

// The files in snapshots.

const fileType = z.enum(['file', 'folder', 'link', 'other']);
export type FileType = z.infer<typeof fileType>;

/** A path below a dataset's top folder, without a leading slash. */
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
  /** The file's later path, if it was renamed. */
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
export const printedVersion = z.object({
  snapshot: z.string(),
  size: z.number(),
  modified: z.string(),
  path: z.string(),
});
export type PrintedVersion = z.infer<typeof printedVersion>;
