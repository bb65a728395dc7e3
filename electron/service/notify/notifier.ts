import { oneAtATime } from '../../common/async';
import { troublesInState } from '../../common/network/troubles';
import type { AppState } from '../../contract/state';
import { logError, passOver } from '../../platform/log';
import type { Report } from '../../platform/state-file';
import type { Secrets } from '../jobs/stores';
import type { Alerts, Finding } from '../watch/alerts';
import { Destinations } from './destinations';
import { runFailureHook } from './failure-hook';
import { Heartbeats } from './heartbeats';

/** A job becomes overdue without any event. */
const CLOCK_MS = 60_000;
/** A burst of changes is looked at once. */
const SETTLE_MS = 200;

interface Needs {
  alerts: Alerts;
  report: Report;
  keychain(): Secrets | null;
  state(): AppState;
}

/** Tells those who are not at the screen: by alerts, by heartbeats and by the failure hook. Nothing waits for it. */
export class Notifier {
  readonly destinations: Destinations;
  readonly heartbeats: Heartbeats;
  private readonly hooks = new Set<Promise<void>>();
  private settling: NodeJS.Timeout | undefined;

  constructor(private readonly needs: Needs) {
    const { alerts, report, keychain } = needs;
    this.destinations = new Destinations(report, keychain);
    this.heartbeats = new Heartbeats(report);
    const inTurn = oneAtATime();
    alerts.on('troubles', (kind, found) => this.update(kind, found));
    alerts.on('failure', (failure) => {
      const hook: Promise<void> = inTurn(() => runFailureHook(alerts, failure))
        .catch(passOver('Running the failure hook'))
        .finally(() => this.hooks.delete(hook));
      this.hooks.add(hook);
    });
    setInterval(this.lookSoon, CLOCK_MS).unref();
    setImmediate(() => this.destinations.sendWaiting());
    this.lookSoon();
  }

  /** Call it when the state has changed. */
  readonly lookSoon = (): void => {
    this.settling ??= setTimeout(() => this.look(), SETTLE_MS).unref();
  };

  /** Waits for what is being sent right now. What fails is left for the next service. */
  async finish(): Promise<void> {
    this.look();
    await Promise.all([...this.destinations.sending, ...this.heartbeats.sending, ...this.hooks]);
  }

  private look(): void {
    clearTimeout(this.settling);
    this.settling = undefined;
    for (const [kind, found] of Object.entries(troublesInState(this.needs.state(), Date.now())))
      this.update(kind, found);
  }

  private update(kind: string, found: readonly Finding[]): void {
    const isInView = (pool: string): boolean =>
      this.needs.state().pools.some(({ guid, health }) => guid === pool && ['ONLINE', 'DEGRADED'].includes(health));
    try {
      this.destinations.update(kind, found, isInView);
    } catch (error) {
      // A full disk must not fail the job that has caused this look. The next look tries again.
      logError(error);
    }
  }
}
