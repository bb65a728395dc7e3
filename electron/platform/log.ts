import { appendFileSync, renameSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { logFolder } from './locations';

const MAX_LOG_BYTES = 1 << 20;

/** Appends to a file, and keeps one older generation of it. */
export function appendBounded(path: string, text: string, limit = MAX_LOG_BYTES): void {
  try {
    if ((statSync(path, { throwIfNoEntry: false })?.size ?? 0) > limit) renameSync(path, `${path}.1`);
    appendFileSync(path, text, { mode: 0o600 });
  } catch {
    // A full disk must not take the service down with it.
  }
}

/** Never give it a command's input or a request's parameters: they can hold a passphrase. */
export const log = (message: string): void =>
  appendBounded(join(logFolder(), 'service.log'), `${new Date().toISOString()} ${message}\n`);

export const logError = (error: unknown): void => log(error instanceof Error ? `${error.stack}` : String(error));
