import { withinOrNull } from '../common/async';

/** A read of a suspended pool never ends, and must not hold up commands for the others. */
const PATIENCE_MS = 3000;

/** Poolbar's own looks into snapshots. ZFS calls a snapshot busy for as long as one lasts. */
export class Readers {
  private readonly running = new Map<Promise<unknown>, (() => void) | undefined>();

  /** `interrupt` is for work that may take long, and that can be done again. */
  track<T>(work: Promise<T>, interrupt?: () => void): Promise<T> {
    this.running.set(work, interrupt);
    return work.finally(() => this.running.delete(work));
  }

  async finish(): Promise<void> {
    for (const interrupt of this.running.values()) interrupt?.();
    // Where a reader is still in the way, ZFS says so itself.
    await withinOrNull(PATIENCE_MS, Promise.allSettled(this.running.keys()));
  }
}
