import { join } from 'node:path';
import { z } from 'zod';
import { PoolbarError } from '../../common/errors';
import { StateFile, type Report } from '../../platform/state-file';

const stagedItem = z.object({
  kind: z.enum(['host-path', 'guest-path', 'dataset']),
  name: z.string(),
  createdAt: z.number(),
});
export type StagedItem = z.infer<typeof stagedItem>;

/** The record of all that is staged. An item is written down before it is made, so no crash can lose track of it. */
export class StagingJournal {
  private readonly file: StateFile<{ items: StagedItem[] }>;
  /** The names of the items that running work uses. Every other item is a leftover. */
  private readonly inUse = new Set<string>();
  private readonly destinations = new Set<string>();

  constructor(stateFolder: string, report: Report) {
    const schema = z.object({ items: z.array(stagedItem) });
    this.file = new StateFile(join(stateFolder, 'staged.json'), schema, { items: [] }, report);
  }

  get leftovers(): StagedItem[] {
    return this.file.value.items.filter(({ name }) => !this.inUse.has(name));
  }

  add(kind: StagedItem['kind'], name: string): StagedItem {
    const item = { kind, name, createdAt: Date.now() };
    this.file.write({ items: [...this.file.value.items, item] });
    this.inUse.add(name);
    return item;
  }

  /** Marks an item as a leftover, unless it was forgotten. */
  release({ name }: StagedItem): void {
    this.inUse.delete(name);
  }

  forget({ name }: StagedItem): void {
    this.file.write({ items: this.file.value.items.filter((each) => each.name !== name) });
  }

  /** Keeps other work from making the same file or dataset. Returns the function that ends the reservation. */
  reserve(destination: string): () => void {
    if (this.destinations.has(destination))
      throw new PoolbarError('in-use', `Another task is making ${destination}. Wait for it, or choose another name.`);
    this.destinations.add(destination);
    return () => void this.destinations.delete(destination);
  }
}
