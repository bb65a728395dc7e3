import { join } from 'node:path';
import { z } from 'zod';
import { StateFile, type Report } from '../../platform/state-file';
import { member } from '../devices/members';

const knownPool = z.object({
  guid: z.string(),
  name: z.string(),
  /** Whether it opens at the next start. An exported pool is only remembered for `zpool import`. */
  open: z.boolean(),
  readOnly: z.boolean(),
  /** Relative to the mount root unless it lies outside. */
  altroot: z.string(),
  /** Over NFS, whether every file is accessed as root. */
  asRoot: z.boolean().default(false),
  members: z.array(member),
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
    return this.all.find((pool) => pool.guid === guid);
  }

  update(guid: string, changes: Partial<KnownPool>): void {
    this.file.write({ pools: this.all.map((pool) => (pool.guid === guid ? { ...pool, ...changes } : pool)) });
  }

  remember(pool: KnownPool): void {
    if (this.find(pool.guid)) return this.update(pool.guid, pool);
    // A closed pool whose every device now serves this one is gone for good.
    const paths = pool.members.map(({ path }) => path);
    const kept = this.all.filter(({ open, members }) => open || !members.every(({ path }) => paths.includes(path)));
    this.file.write({ pools: [...kept, pool] });
  }
}
