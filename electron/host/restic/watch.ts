import { readFile } from 'node:fs/promises';
import { ifMissing } from '../../common/errors';
import { system } from '../../platform/system';
import { stallSeconds } from '../../platform/variables';

/** Less than this is only restic renewing its lock, and printing its status. */
const ACTIVITY_BYTES = 1 << 20;
/** restic itself retries for up to a quarter of an hour, each time. */
const RETRY_SECONDS = 120;
/** A store that fails at the very first request is not worth more tries. */
const TRIES_TO_OPEN = 3;

/** Judges whether one run of restic still gets on. */
export class Watch {
  private progressAt = performance.now();
  private retryingSince: number | null = null;
  private triesToOpen = 0;
  private progress = '';
  private moved = 0;

  /** `graceSeconds` allows for the uploads that restic has in hand, which show no progress on a slow line. */
  constructor(private readonly graceSeconds: number) {}

  get hasStalled(): boolean {
    return performance.now() - this.progressAt > (stallSeconds() + this.graceSeconds) * 1000;
  }

  /** Takes anything that changes as the work goes on. Says whether it has. */
  noteProgress(progress: string): boolean {
    if (progress === this.progress) return false;
    [this.progress, this.progressAt, this.retryingSince] = [progress, performance.now(), null];
    return true;
  }

  /** Takes a line that tells of a retry. Says whether there have been enough. */
  noteRetry(line: string): boolean {
    this.retryingSince ??= performance.now();
    if (line.includes('<config/') && ++this.triesToOpen >= TRIES_TO_OPEN) return true;
    return performance.now() - this.retryingSince > Math.min(RETRY_SECONDS, stallSeconds()) * 1000;
  }

  /** Older releases print nothing while they restore, so Linux is asked what restic moves. Returns what it wrote. */
  async look(pid: number): Promise<number> {
    const counts = system.hasProc ? await readFile(`/proc/${pid}/io`, 'utf8').catch(ifMissing('')) : '';
    const [read = 0, written = 0] = (counts.match(/(?<=^[rw]char: )\d+/gm) ?? []).map(Number);
    if (read + written - this.moved > ACTIVITY_BYTES)
      [this.moved, this.progressAt] = [read + written, performance.now()];
    return written;
  }
}
