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

/** How the zfs and zpool commands fail: a refusal, bad usage, their own abort, and a -1 that some subcommands return. */
export const ZFS_FAILURES = [1, 2, 134, 255];
export const UMOUNT_FAILURES = [1, 32];
/** Every status, for a caller that has to clean up or go on, however the command failed. */
export const ANY_FAILURE = Array.from({ length: 255 }, (_, at) => at + 1);

/** Runs commands on one machine: our guest, or another over SSH. */
export abstract class Runner {
  /** Starts a command whose streams the caller handles. */
  abstract spawn(argv: readonly string[]): GuestProcess | Promise<GuestProcess>;

  /** The error for a command that failed. */
  abstract explain(argv: readonly string[], outcome: Outcome): PoolbarError;

  /** Runs a command that may end with 0 or one of the `expected` statuses. It throws at any other. */
  async attempt(argv: readonly string[], expected: readonly number[], input?: Buffer | string): Promise<Outcome> {
    const outcome = await this.runToEnd(argv, input);
    if (outcome.status === 0 || expected.includes(outcome.status)) return outcome;
    throw this.explain(argv, outcome);
  }

  /** Runs a command that must succeed, and returns its output. */
  async run(argv: readonly string[], input?: Buffer | string): Promise<string> {
    return (await this.attempt(argv, [], input)).stdout;
  }

  protected async runToEnd(argv: readonly string[], input?: Buffer | string): Promise<Outcome> {
    return collect(await this.spawn(argv), input);
  }
}
