import { toFailure } from '../../common/errors';
import { TargetLost } from '../endpoint/stall-timeout';

/** Long work that moves data. It can be cancelled, and it reports its progress in bytes. */
export interface Transfer {
  signal: AbortSignal;
  report(done: number, total: number): void;
  /** Says why it does not get on, or without text that it does again. */
  onHindrance?(text?: string): void;
}

/** For work whose progress nobody sees. */
export const unwatched = (signal = new AbortController().signal): Transfer => ({ signal, report: () => undefined });

/** Whether an error ends all of a transfer, since every other dataset would meet it too. */
export const endsTransfer = (error: unknown, { signal }: Pick<Transfer, 'signal'>): boolean =>
  signal.aborted || error instanceof TargetLost || toFailure(error).code === 'interrupted';
