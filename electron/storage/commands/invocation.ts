import { PoolbarError } from '../../common/errors';
import { log } from '../../platform/log';
import type { Guest } from '../../vm/guest';
import { collect } from '../../vm/process';
import type { CommandLine } from '../../zfs/commands/command-line';
import { explainZfsFailure } from '../../zfs/errors';
import type { Lease } from '../devices/devices';

/** What a guest command does with the caller's input and terminal. */
export type Interaction = 'nothing' | 'stream' | 'key' | 'binary-output' | 'interactive';

/** Whoever asked for a command: a shell, or the app. */
export interface Caller {
  cwd: string;
  /** The user gave this very command, so a share property that it sets is their word to share. */
  isUser?: boolean;
  /** Runs a guest command on the caller's streams, and returns its exit status. */
  attempt(argv: string[], interaction: Interaction): Promise<number>;
  warn(text: string): void;
}

/** One zfs or zpool command on its way through Commands. */
export interface Invocation {
  command: CommandLine;
  caller: Caller;
  lease: Lease;
  /** Registers something to undo or finish once the command has run. */
  afterwards(step: () => Promise<void> | void): void;
}

/** A caller that keeps the output. */
export class Capture implements Caller {
  readonly cwd = '/';
  stdout = '';
  stderr = '';
  readonly warnings: string[] = [];

  constructor(
    private readonly guest: Guest,
    private readonly secret?: string,
  ) {}

  async attempt(argv: string[], interaction: Interaction): Promise<number> {
    const outcome = await collect(this.guest.spawn(argv), interaction === 'key' ? this.secret : undefined);
    this.stdout += outcome.stdout;
    this.stderr += outcome.stderr;
    return outcome.status;
  }

  warn(text: string): void {
    this.warnings.push(text);
  }
}

/** Does some work for the app, and returns its output or throws what its failure means. `secret` goes to its input. */
export async function runCaptured(
  guest: Guest,
  work: (caller: Caller) => Promise<number>,
  secret?: string,
): Promise<string> {
  const capture = new Capture(guest, secret);
  const status = await work(capture);
  for (const warning of capture.warnings) log(warning);
  if (status === 0) return capture.stdout;
  if (!capture.stderr.trim() && capture.warnings.length > 0)
    throw new PoolbarError('mount', capture.warnings.join(' '));
  const failure = explainZfsFailure(capture.stderr);
  failure.message = [failure.message, ...capture.warnings].join(' ');
  throw failure;
}
