import type { Failure, VmState } from '../../contract/state';

/** Where the service is between stopped and running. `lost` is the session whose guest crashed. */
export type State<Session> =
  | { phase: 'stopped' }
  | { phase: 'starting' }
  | { phase: 'running'; session: Session }
  | { phase: 'stopping'; session: Session }
  | { phase: 'recovering'; lost: Session }
  | { phase: 'failed'; failure: Failure; afterCrash: boolean }
  | { phase: 'released' };

export type Phase = State<unknown>['phase'];

const NEXT: Record<Phase, Phase[]> = {
  stopped: ['starting', 'stopped', 'released'],
  starting: ['running', 'failed'],
  running: ['stopping', 'recovering', 'released'],
  // A stop that is refused goes back to running.
  stopping: ['stopped', 'running'],
  recovering: ['running', 'failed', 'stopped', 'released'],
  failed: ['starting', 'stopped', 'released'],
  released: [],
};

export function checkTransition(from: Phase, to: Phase): void {
  if (!NEXT[from].includes(to)) throw new Error(`The service can't go from ${from} to ${to}.`);
}

/** A VM that crashes sooner than this after its start counts as crashing again. */
const STABLE_MS = 120_000;
export const MAX_QUICK_CRASHES = 3;

/** How many crashes in a row there have been, with one more after `uptime` milliseconds. */
export const countCrash = (earlier: number, uptime: number): number => (uptime < STABLE_MS ? earlier + 1 : 1);

/** A headless service stays after crashes, so that `status` can say what happened. A failed start has said so itself. */
export const hasNothingToDo = (state: State<unknown>): boolean =>
  state.phase === 'stopped' || (state.phase === 'failed' && !state.afterCrash);

/** What to show of the VM. It is up a moment before its pools have been read, and a start can fail before QEMU's. */
export function shownVmState(vm: VmState, state: State<unknown>): VmState {
  if (state.phase === 'failed') return { ...vm, state: 'failed', failure: state.failure };
  const isOpening = state.phase === 'starting' || state.phase === 'recovering';
  return isOpening && vm.state === 'running' ? { ...vm, state: 'starting' } : vm;
}
