import { within } from '../../common/async';
import type { Guest } from '../../vm/guest';
import { numberVariable } from '../configuration';
import { logError } from '../../platform/log';

const TICK_MS = 3000;

const setGuestClock = (guest: Guest): Promise<unknown> =>
  guest.run(['busybox', 'date', '-s', `@${Math.round(Date.now() / 1000)}`]).catch(logError);

/** Keeps the guest's clock right across sleep, and notices a guest that hangs. */
export function watchGuest(guest: Guest, onHang: () => void, signal: AbortSignal): void {
  const patience = (numberVariable('POOLBAR_WATCHDOG_SECONDS', 1, 86_400) ?? 90) * 1000;
  const late = (): Error => new Error('No answer.');
  /** A QEMU that is paused or stopped has a reason to be silent. */
  const qemuRuns = (): Promise<boolean> =>
    within(TICK_MS, guest.qmp.execute<{ running: boolean }>('query-status'), late).then(
      ({ running }) => running,
      () => false,
    );

  let [lastTick, silentTicks, asking] = [Date.now(), 0, false];
  const tick = async (): Promise<void> => {
    const slept = Math.abs(Date.now() - lastTick) > 2 * TICK_MS;
    lastTick = Date.now();
    if (!asking && (slept || guest.silentFor > patience)) {
      asking = true;
      // The answer may have been long in coming, so the clock is set after it.
      void guest
        .run(['busybox', 'true'])
        .then(
          () => setGuestClock(guest),
          () => undefined,
        )
        .finally(() => (asking = false));
    }
    // Ticks are counted, not seconds, so time asleep never counts against the guest.
    silentTicks = asking && (await qemuRuns()) ? silentTicks + 1 : 0;
    if (silentTicks * TICK_MS > patience + TICK_MS && !signal.aborted) onHang();
  };
  const timer = setInterval(() => void tick(), TICK_MS).unref();
  guest.qmp.on('RESUME', () => void setGuestClock(guest));
  signal.addEventListener('abort', () => clearInterval(timer));
}
