import { PoolbarError } from '../common/errors';

// What keeps a runaway script or a storm of events from taking the service down.

export const MAX_REQUEST_BYTES = 4 << 20;
export const MAX_COMMANDS = 128;
export const MAX_EVENTS_A_SECOND = 500;

export function checkRoomForCommand(running: number): void {
  if (running < MAX_COMMANDS) return;
  throw new PoolbarError('limit', `${MAX_COMMANDS} commands are running already. Try again when some have ended.`);
}

/** How many events were admitted in the second that was seen last. */
export interface EventBudget {
  second: number;
  spent: number;
}

/** How many of the events that arrive at a time may be handled, and the budget after that. */
export function admitEvents(
  budget: EventBudget,
  arrived: number,
  now: number,
): { admitted: number; budget: EventBudget } {
  const second = Math.floor(now / 1000);
  const spent = second === budget.second ? budget.spent : 0;
  const admitted = Math.min(arrived, MAX_EVENTS_A_SECOND - spent);
  return { admitted, budget: { second, spent: spent + admitted } };
}
