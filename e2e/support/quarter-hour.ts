import { sleep } from '../../electron/common/async';

const QUARTER_MS = 15 * 60_000;
/** How late the service may be in noticing a new quarter. */
const NOTICED_MS = 4000;

/** The service runs schedules at each quarter of an hour, so a test that counts its own runs waits for a near one to pass. */
export async function avoidQuarterHour(testSeconds) {
  const untilNoticed = QUARTER_MS - ((Date.now() - NOTICED_MS) % QUARTER_MS);
  if (untilNoticed < testSeconds * 1000 + NOTICED_MS) await sleep(untilNoticed);
}
