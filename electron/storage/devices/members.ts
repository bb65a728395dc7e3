import { z } from 'zod';

/** One device of a pool, and where it was last seen. */
export const member = z.object({
  guid: z.string(),
  path: z.string(),
  isFileVdev: z.boolean(),
  inode: z.string().nullable(),
});
export type Member = z.infer<typeof member>;

/** Where the devices of earlier pools were. */
export interface RememberedPools {
  readonly all: readonly { guid: string; readOnly: boolean; members: Member[] }[];
}
