import { messageOf } from '../../common/errors';
import { log } from '../../platform/log';

const FIRST_PAUSE_MS = 5000;
const LONGEST_PAUSE_MS = 60_000;

/** Does some sending in the background, again and again until it works. */
export class Retrying {
  /** Why the last try failed. */
  lastError: string | null = null;
  /** The try that is under way. */
  running: Promise<void> | null = null;
  private timer: NodeJS.Timeout | undefined;
  private pause = FIRST_PAUSE_MS;
  private isWanted = false;

  constructor(
    private readonly doing: string,
    private readonly work: () => Promise<void>,
  ) {}

  /** Tries now, or as soon as the present try has ended. */
  start(): void {
    clearTimeout(this.timer);
    this.isWanted = true;
    this.running ??= this.tryWhileWanted().finally(() => (this.running = null));
  }

  private async tryWhileWanted(): Promise<void> {
    while (this.isWanted) {
      this.isWanted = false;
      clearTimeout(this.timer);
      try {
        await this.work();
        [this.lastError, this.pause] = [null, FIRST_PAUSE_MS];
      } catch (error) {
        // A night without a network would fill the log.
        if (messageOf(error) !== this.lastError) log(`${this.doing} failed, and is tried again: ${messageOf(error)}`);
        this.lastError = messageOf(error);
        this.timer = setTimeout(() => this.start(), this.pause).unref();
        this.pause = Math.min(2 * this.pause, LONGEST_PAUSE_MS);
      }
    }
  }
}
