import type { Method } from '../../contract/requests';
import { log, logError } from '../../platform/log';
import type { LifeCycle } from './life-cycle';

const TICK_MS = 3000;
/** A monitor may ask these all day. They are answered without the guest. */
const NEEDS_NO_GUEST =
  /^(service\.(status|names|stop)|settings\.get|events\.list|backup\.(list|log)|schedule\.list|notify\.list)$/;

export interface RestNeeds<Session, Shown> {
  lifeCycle: LifeCycle<Session>;
  afterMs: number;
  /** Whether a pool is open, work is under way, or others can reach the guest. */
  hasWork(session: Session): boolean;
  /** Text that changes when a disk comes or goes. */
  disks(session: Session): Promise<string>;
  /** Starts the jobs that are due, which start the guest themselves. */
  startDue(session: Session): void;
  whatIsShown(): Shown;
}

/** Stops a guest that has had nothing to do for a while, and starts it when it is needed. Only the app does this. */
export class Rest<Session, Shown> {
  private resting: { lastSession: Session; shown: Shown } | null = null;
  private isStopping = false;
  private isAskedFor = false;
  private isWindowVisible = false;
  private requests = 0;
  private idleSince = performance.now();
  private disks = '';

  constructor(private readonly needs: RestNeeds<Session, Shown>) {
    // Ahead of the listeners that show the state.
    needs.lifeCycle.prependListener('changed', () => this.follow());
  }

  /** What was shown when the guest stopped. It stays until the guest is back, or the user stops Poolbar. */
  get shown(): Shown | null {
    return this.resting?.shown ?? null;
  }

  begin(): void {
    const tick = (): void => void this.look().catch(logError).finally(wait);
    const wait = (): void => void setTimeout(tick, TICK_MS).unref();
    wait();
  }

  /** Keeps the guest until it is stopped. */
  keepAwake(): void {
    this.isAskedFor = true;
  }

  setWindowVisible(isVisible: boolean): void {
    this.isWindowVisible = isVisible;
    if (isVisible) this.wake().catch(logError);
  }

  /** Answers a request, with the guest awake if it may need that. */
  async around<T>(method: Method, answer: () => Promise<T>): Promise<T> {
    if (NEEDS_NO_GUEST.test(method)) return answer();
    this.requests++;
    try {
      if (this.resting) await this.wake();
      return await answer();
    } finally {
      this.requests--;
      this.idleSince = performance.now();
    }
  }

  private async wake(): Promise<void> {
    if (this.resting) await this.needs.lifeCycle.start();
  }

  private follow(): void {
    const { phase } = this.needs.lifeCycle.state;
    this.idleSince = performance.now();
    if (this.isStopping || phase === 'starting') return;
    this.resting = null;
    if (phase === 'stopped') this.isAskedFor = false;
  }

  private async look(): Promise<void> {
    const { lifeCycle, hasWork, afterMs } = this.needs;
    const session = this.resting?.lastSession ?? lifeCycle.usableSession;
    if (!session) return;
    const isWanted = (): boolean => this.isAskedFor || this.isWindowVisible || this.requests > 0 || hasWork(session);
    if (!this.resting && isWanted()) return void (this.idleSince = performance.now());
    const before = this.disks;
    this.disks = await this.needs.disks(session);
    if (this.resting) return this.disks === before ? this.needs.startDue(session) : this.wake();
    if (this.disks !== before) this.idleSince = performance.now();
    const isOver = performance.now() - this.idleSince >= afterMs;
    if (isOver && !isWanted() && lifeCycle.usableSession === session) await this.stop(session);
  }

  private async stop(lastSession: Session): Promise<void> {
    log('Nothing needs the guest, so it rests');
    this.resting = { lastSession, shown: this.needs.whatIsShown() };
    this.isStopping = true;
    try {
      await this.needs.lifeCycle.stop(false);
    } catch (error) {
      this.resting = null;
      throw error;
    } finally {
      this.isStopping = false;
    }
  }
}
