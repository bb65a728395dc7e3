import type { Failure } from '../contract/state';

/** An error for people: what happened and what to do. `detail` holds the words of ZFS, QEMU or the system. */
export class PoolbarError extends Error {
  constructor(
    readonly code: Failure['code'],
    message: string,
    readonly detail?: string,
    readonly remedy?: string,
  ) {
    super(message);
  }
}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** The errno name of a system call's failure. */
export const errnoOf = (error: unknown): string | undefined => (error as { code?: string } | null)?.code;

export const toFailure = (error: unknown): Failure =>
  error instanceof PoolbarError
    ? { code: error.code, message: error.message, detail: error.detail, remedy: error.remedy }
    : { code: 'internal', message: messageOf(error) };

export const fromFailure = ({ code, message, detail, remedy }: Failure): PoolbarError =>
  new PoolbarError(code, message, detail, remedy);
