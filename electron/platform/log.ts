import { appendFileSync, renameSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describeError, errnoOf, isMissing, messageOf, toFailure } from '../common/errors';
import { logFolder } from './locations';

const MAX_LOG_BYTES = 1 << 20;

/** Appends to a file, and keeps one older generation of it. */
export function appendBounded(path: string, text: string, limit = MAX_LOG_BYTES): void {
  try {
    if ((statSync(path, { throwIfNoEntry: false })?.size ?? 0) > limit) renameSync(path, `${path}.1`);
    appendFileSync(path, text, { mode: 0o600 });
  } catch (error) {
    // A full disk must not take the service down with it. Before the first start there is no log folder.
    if (errnoOf(error) !== 'ENOENT') console.error(`${path} could not be written: ${messageOf(error)}`);
  }
}

/** Writes a line to the log. Never give it a command's input or a request's parameters: they can hold a passphrase. */
export const log = (message: string): void =>
  appendBounded(join(logFolder(), 'service.log'), `${new Date().toISOString()} ${message}\n`);

export const logError = (error: unknown): void => log(describeError(error));

/** For `.catch`, where the work can go on: logs what failed, and gives `fallback` in place of the result. */
export function passOver(doing: string): (error: unknown) => undefined;
export function passOver<T>(doing: string, fallback: T): (error: unknown) => T;
export function passOver<T>(doing: string, fallback?: T): (error: unknown) => T | undefined {
  return (error) => {
    log(`${doing} failed: ${describeError(error)}`);
    return fallback;
  };
}

/** Like `passOver`, for a search: that something is not there is an answer, and is not logged. */
export const passOverUnlessAbsent =
  <T>(doing: string, fallback: T) =>
  (error: unknown): T =>
    isMissing(error) || toFailure(error).code === 'missing' ? fallback : passOver(doing, fallback)(error);
