import type { Readable, Writable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { fromBytes } from '../common/bytes';
import { PoolbarError } from '../common/errors';

/** A command that runs in the guest. */
export interface GuestProcess {
  stdin: Writable;
  stdout: Readable;
  stderr: Readable;
  /** The exit status, or 128 plus the signal. Rejects when the guest is lost. */
  exited: Promise<number>;
  kill(signal: number): void;
  resize?(columns: number, rows: number): void;
}

export interface Outcome {
  status: number;
  stdout: string;
  stderr: string;
}

export async function collect(process: GuestProcess, input?: Buffer | string): Promise<Outcome> {
  process.stdin.end(input);
  const [status, stdout, stderr] = await Promise.all([process.exited, buffer(process.stdout), buffer(process.stderr)]);
  return { status, stdout: fromBytes(stdout), stderr: fromBytes(stderr) };
}

/** The exit status of a program that the guest lacks. */
export const NOT_FOUND = 127;

export const needsNewGuest = (): PoolbarError =>
  new PoolbarError(
    'refused',
    'ZFS still runs as it did before Poolbar was updated. Quit Poolbar, or run "poolbar stop", and try again.',
  );
