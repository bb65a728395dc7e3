import { z } from 'zod';

export const PROTOCOLS = ['smb', 'nfs'] as const;
export const protocol = z.enum(PROTOCOLS);
export type Protocol = z.infer<typeof protocol>;

const port = z.number().int().min(1).max(65_535);

/** Where the shares are offered. The address 0.0.0.0 stands for all of this computer's. */
export const listening = z.object({ address: z.ipv4('It must be an IPv4 address.'), smbPort: port, nfsPort: port });
export type Listening = z.infer<typeof listening>;

/** `listening` is null while sharing is off. */
export const sharing = z.object({ listening: listening.nullable(), users: z.array(z.string()) });
export type Sharing = z.infer<typeof sharing>;

/** Only an SMB client has a user. */
export const shareClient = z.object({ address: z.string(), user: z.string().nullable() });
export type ShareClient = z.infer<typeof shareClient>;

/** A dataset whose `sharesmb` or `sharenfs` is set, as `poolbar share list --json` prints it. */
export const share = z.object({
  dataset: z.string(),
  protocol,
  /** The property's value. */
  options: z.string(),
  /** Null unless it is served now. */
  url: z.string().nullable(),
  /** Why it is not served, or why nobody can connect. */
  problem: z.string().nullable(),
  /** Set for a Time Machine disk. Its limit is in bytes, and 0 for none. */
  timeMachine: z.object({ limit: z.number() }).nullable(),
  clients: z.array(shareClient),
});
export type Share = z.infer<typeof share>;
