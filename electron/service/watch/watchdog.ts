import { withinOrNull } from '../../common/async';
import { passOver } from '../../platform/log';
import type { Guest } from '../../vm/guest';
import { watchdogSeconds } from '../configuration';
import { countSilentTicks, isHung, shouldAsk, WATCHDOG_TICK_MS } from './watchdog-decisions';

const PROMPT_ANSWER_MS = 500;

const setGuestClock = (guest: Guest): Promise<unknown> =>
  guest
    .run(['busybox', 'date', '-s', `@${Math.round(Date.now() / 1000)}`])
    .catch(passOver('Setting the guest’s clock'));

async function qemuRuns({ qmp }: Guest): Promise<boolean> {
  const question = qmp.execute<{ running: boolean }>('query-status');
  const answer = await withinOrNull(WATCHDOG_TICK_MS, question).catch(passOver('Asking whether QEMU runs'));
  return answer?.running ?? false;
}

/** Keeps the guest's clock right across sleep, and notices a guest that hangs. */
export function watchGuest(guest: Guest, onHang: () => void, signal: AbortSignal): void {
  const patience = watchdogSeconds() * 1000;
  let lastTick = Date.now();
  let silentTicks = 0;
  let isAsking = false;

  // Setting the clock serves as the question.
  const ask = async (): Promise<void> => {
    isAsking = true;
    const askedAt = Date.now();
    await setGuestClock(guest);
    // A guest that was long in answering has been given an old time.
    if (Math.abs(Date.now() - askedAt) > PROMPT_ANSWER_MS) await setGuestClock(guest);
    isAsking = false;
  };
  const tick = async (): Promise<void> => {
    const observation = { sinceLastTick: Date.now() - lastTick, silentFor: guest.silentFor, isAsking };
    lastTick = Date.now();
    if (shouldAsk(observation, patience)) void ask();
    const runs = isAsking && (await qemuRuns(guest));
    silentTicks = countSilentTicks(silentTicks, isAsking, runs);
    if (isHung(silentTicks, patience) && !signal.aborted) onHang();
  };
  const onResume = (): void => void setGuestClock(guest);

  const timer = setInterval(() => void tick(), WATCHDOG_TICK_MS).unref();
  guest.qmp.on('RESUME', onResume);
  signal.addEventListener('abort', () => {
    clearInterval(timer);
    guest.qmp.off('RESUME', onResume);
  });
}
