import { join } from 'node:path';
import { z } from 'zod';
import { PoolbarError } from '../../common/errors';
import { passOver } from '../../platform/log';
import { StateFile, type Report } from '../../platform/state-file';

const stagedItem = z.object({
  kind: z.enum(['host-path', 'guest-path', 'dataset', 'snapshots']),
  name: z.string(),
  createdAt: z.number(),
  /** The GUID of a staged dataset's pool, since another pool can take its name. */
  pool: z.string().optional(),
  /** The name that a staged dataset gets when it is whole. */
  destination: z.string().optional(),
  /** The dataset that holds a staged path, and where that was mounted. */
  holder: z.object({ dataset: z.string(), path: z.string() }).optional(),
});
export type StagedItem = z.infer<typeof stagedItem>;

/** The record of all that is staged. An item is written down before it is made, so no crash can lose track of it. */
export class StagingJournal {
  private readonly file: StateFile<{ items: StagedItem[] }>;
  private items: StagedItem[];
  /** The items that running work uses. Every other item is a leftover. */
  private readonly inUse = new Set<StagedItem>();
  private readonly destinations = new Set<string>();

  constructor(stateFolder: string, report: Report) {
    const schema = z.object({ items: z.array(stagedItem) });
    this.file = new StateFile(join(stateFolder, 'staged.json'), schema, { items: [] }, report);
    this.items = this.file.value.items;
  }

  get leftovers(): StagedItem[] {
    return this.items.filter((item) => !this.inUse.has(item));
  }

  has(name: string): boolean {
    return this.items.some((item) => item.name === name);
  }

  add(what: Omit<StagedItem, 'createdAt'>): StagedItem {
    const item = { ...what, createdAt: Date.now() };
    this.inUse.add(item);
    this.save([...this.items, item]);
    return item;
  }

  /** Marks an item as a leftover, unless it was forgotten. */
  release(item: StagedItem): void {
    this.inUse.delete(item);
  }

  forget(item: StagedItem): void {
    this.save(this.items.filter((each) => each !== item));
  }

  /** Keeps other work from making the same file or dataset. Returns the function that ends the reservation. */
  reserve(destination: string): () => void {
    if (this.destinations.has(destination))
      throw new PoolbarError('in-use', `Another task is making ${destination}. Wait for it, or choose another name.`);
    this.destinations.add(destination);
    return () => void this.destinations.delete(destination);
  }

  /** A full home disk must not stop a backup or a restore, so the record then lives in memory only. */
  private save(items: StagedItem[]): void {
    this.items = items;
    try {
      this.file.write({ items });
    } catch (error) {
      passOver('Recording what is staged')(error);
    }
  }
}
