import { join } from 'node:path';
import { z } from 'zod';
import { StateFile, type Report } from '../../platform/state-file';
import { member } from '../devices/members';

const knownPool = z.object({
  guid: z.string(),
  name: z.string(),
  /** Whether it opens at the next start. An exported pool is only remembered for `zpool import`. */
  open: z.boolean(),
  /** An ejected pool stays in the sidebar, from where one click opens it. */
  ejected: z.boolean().optional(),
  readOnly: z.boolean(),
  /** Relative to the mount root unless it lies outside. */
  altroot: z.string(),
  /** Over NFS, whether every file is accessed as root. */
  asRoot: z.boolean().default(false),
  members: z.array(member),
  /** The pool's GUIDs from before `zpool reguid`. Schedules and jobs may still name them. */
  earlierGuids: z.array(z.string()).optional(),
});

export type KnownPool = z.infer<typeof knownPool>;

/** The pools that this install has had open, and where their devices were. */
export class KnownPools {
  private readonly file: StateFile<{ pools: KnownPool[] }>;

  constructor(stateFolder: string, report: Report) {
    const schema = z.object({ pools: z.array(knownPool) });
    this.file = new StateFile(join(stateFolder, 'pools.json'), schema, { pools: [] }, report);
  }

  get all(): readonly KnownPool[] {
    return this.file.value.pools;
  }

  find(guid: string): KnownPool | undefined {
    return this.all.find((pool) => pool.guid === guid) ?? this.all.find((pool) => pool.earlierGuids?.includes(guid));
  }

  update(guid: string, changes: Partial<KnownPool>): void {
    this.file.write({ pools: this.all.map((pool) => (pool.guid === guid ? { ...pool, ...changes } : pool)) });
  }

  /** A closed pool stays known when another takes its path: it may be a second disk that is used in turn. */
  remember(pool: KnownPool, replaces: readonly string[] = []): void {
    const others = this.all.filter(({ guid }) => !replaces.includes(guid));
    const isKnown = others.some(({ guid }) => guid === pool.guid);
    this.file.write({
      pools: isKnown ? others.map((each) => (each.guid === pool.guid ? pool : each)) : [...others, pool],
    });
  }
}
