import { sleep, withinOrNull } from '../common/async';

/** A read of a suspended pool never ends, and must not hold up commands for the others. */
const PATIENCE_MS = 3000;

/** Long enough for the command that needed a snapshot to get hold of it. */
const GRACE_MS = 2000;

/** Poolbar's own looks into snapshots. ZFS calls a snapshot busy for as long as one lasts. */
export class Readers {
  private readonly running = new Map<Promise<unknown>, (() => void) | undefined>();

  private graceEnds = 0;

  /** `interrupt` is for work that may take long, and that can be done again. */
  track<T>(work: Promise<T>, interrupt?: () => void): Promise<T> {
    this.running.set(work, interrupt);
    return work.finally(() => this.running.delete(work));
  }

  /** Waits until long work may begin, or begin again. */
  async turn(): Promise<void> {
    while (performance.now() < this.graceEnds) await sleep(this.graceEnds - performance.now());
  }

  /** Runs what the window asks by itself, which must never be in a command's way. */
  async politely<T>(work: () => Promise<T>): Promise<T> {
    await this.turn();
    return this.track(work());
  }

  /** Call it before any command: only those that need a snapshot to themselves have to wait. */
  async makeWayFor([tool, subcommand = '', flags = '']: readonly string[]): Promise<void> {
    const isDryRun = flags.startsWith('-n');
    if (['zfs', 'zfs-batch'].includes(tool ?? '') && ['destroy', 'rollback'].includes(subcommand) && !isDryRun)
      await this.finish();
  }

  async finish(): Promise<void> {
    this.graceEnds = performance.now() + GRACE_MS;
    for (const interrupt of this.running.values()) interrupt?.();
    // Where a reader is still in the way, ZFS says so itself.
    await withinOrNull(PATIENCE_MS, Promise.allSettled(this.running.keys()));
  }
}
