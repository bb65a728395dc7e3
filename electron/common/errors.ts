import type { Failure } from '../contract/state';

/** An error for people: what happened and what to do. `detail` holds the words of ZFS, QEMU or the system. */
export class PoolbarError extends Error {
  constructor(
    readonly code: Failure['code'],
    message: string,
    readonly detail?: string,
    readonly remedy?: string,
    readonly cure?: Failure['cure'],
  ) {
    super(message);
  }
}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** The errno name of a system call's failure. */
export const errnoOf = (error: unknown): string | undefined => (error as { code?: string } | null)?.code;

export const isMissing = (error: unknown): boolean => ['ENOENT', 'ENOTDIR'].includes(errnoOf(error) ?? '');

/** For `.catch`, where a file's absence is an answer. Any other error is thrown on. */
export const ifMissing =
  <T>(fallback: T) =>
  (error: unknown): T => {
    if (isMissing(error)) return fallback;
    throw error;
  };

/** The message with all that is known beyond it: the system's own words, or where an unexpected error arose. */
export function describeError(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  // Not instanceof: the command is two bundles, each with a PoolbarError of its own.
  if (!('detail' in error)) return error.stack ?? error.message;
  return error.detail ? `${error.message}\n${error.detail}` : error.message;
}

export const toFailure = (error: unknown): Failure =>
  error instanceof PoolbarError
    ? { code: error.code, message: error.message, detail: error.detail, remedy: error.remedy, cure: error.cure }
    : { code: 'internal', message: messageOf(error), detail: describeError(error) };

export const fromFailure = ({ code, message, detail, remedy, cure }: Failure): PoolbarError =>
  new PoolbarError(code, message, detail, remedy, cure);

/** Marks an error that goes away when a dataset is mounted or unlocked. The window offers that as a button. */
export const curableBy = (cure: NonNullable<Failure['cure']>, code: Failure['code'], message: string): PoolbarError =>
  new PoolbarError(code, message, undefined, undefined, cure);
