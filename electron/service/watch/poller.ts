import { passOver } from '../../platform/log';
import type { Readings } from '../readings';

const WORK_MS = 1000;
const VISIBLE_MS = 5000;
const HIDDEN_MS = 60_000;

/**
 * Reads what no event announces: progress, and the space that files take. It polls each second during a scrub or
 * other long work, every five seconds while the window is open, and otherwise once a minute if anything was written.
 */
export class Poller {
  private visible = false;
  private timer: NodeJS.Timeout | undefined;
  private interval = 0;
  private lastFullRead = { at: 0, took: 0 };
  private writtenAtFullRead: number | undefined;

  constructor(private readonly readings: Readings) {}

  setWindowVisible(visible: boolean): void {
    this.visible = visible;
    if (visible) this.readings.refreshSoon();
    this.schedule();
  }

  /** Call it when the state has changed. */
  schedule(): void {
    const working = this.readings.poolStatuses.some(({ work }) => work.some(({ state }) => state === 'running'));
    const interval = working ? WORK_MS : this.visible ? VISIBLE_MS : HIDDEN_MS;
    if (this.timer && interval === this.interval) return;
    clearTimeout(this.timer);
    this.interval = interval;
    this.timer = setTimeout(() => void this.poll(), interval).unref();
  }

  private async poll(): Promise<void> {
    const started = performance.now();
    // With a thousand datasets a full read takes seconds, so it gets at most a tenth of the time.
    const rest = Math.max(this.visible ? VISIBLE_MS : HIDDEN_MS, 10 * this.lastFullRead.took);
    const full = started - this.lastFullRead.at >= rest;
    const written = full ? await this.readings.bytesWritten().catch(passOver('Counting writes', NaN)) : NaN;
    if (this.interval !== HIDDEN_MS || written !== this.writtenAtFullRead)
      await this.readings.update(full ? 'datasets' : 'pools');
    if (full) {
      this.lastFullRead = { at: started, took: performance.now() - started };
      this.writtenAtFullRead = written;
    }
    this.timer = undefined;
    this.schedule();
  }
}
