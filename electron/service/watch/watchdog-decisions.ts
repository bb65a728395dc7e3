// The watchdog's decisions. It counts ticks, not seconds, so time asleep never counts against the guest.

export const WATCHDOG_TICK_MS = 3000;

export interface Observation {
  /** Milliseconds since the last tick, by the wall clock. */
  sinceLastTick: number;
  /** Milliseconds since the guest last said anything. */
  silentFor: number;
  /** A question to the guest is still unanswered. */
  isAsking: boolean;
}

/** The guest is asked for a sign of life after a long silence, and after the host slept or its clock jumped. */
export function shouldAsk({ sinceLastTick, silentFor, isAsking }: Observation, patience: number): boolean {
  const slept = Math.abs(sinceLastTick) > 2 * WATCHDOG_TICK_MS;
  return !isAsking && (slept || silentFor > patience);
}

/** A QEMU that is paused or stopped has a reason to be silent. */
export const countSilentTicks = (earlier: number, isAsking: boolean, qemuRuns: boolean): number =>
  isAsking && qemuRuns ? earlier + 1 : 0;

export const isHung = (silentTicks: number, patience: number): boolean =>
  silentTicks * WATCHDOG_TICK_MS > patience + WATCHDOG_TICK_MS;
