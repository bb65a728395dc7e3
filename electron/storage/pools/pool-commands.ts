import type { Guest } from '../../vm/guest';
import type { Tool } from '../../zfs/grammar';
import type { Commands } from '../commands/commands';
import { runCaptured, type Caller } from '../commands/invocation';
import type { Register } from './register';

/** zfs and zpool as everything above this folder runs them: afterwards the known pools are up to date. */
export class PoolCommands {
  constructor(
    private readonly commands: Commands,
    private readonly register: Register,
    private readonly guest: Guest,
  ) {}

  /** Returns the exit status. */
  async attempt(tool: Tool, args: readonly string[], caller: Caller): Promise<number> {
    const status = await this.commands.attempt(tool, args, caller).finally(() => this.register.record());
    if (status === 0 && tool === 'zpool' && args[0] === 'destroy') this.register.noteDestroyed(args.at(-1) ?? '');
    return status;
  }

  /** Runs a command for the app, and throws what its failure means. `secret` goes to its input. */
  run([tool, ...args]: readonly string[], secret?: string): Promise<string> {
    return runCaptured(this.guest, (caller) => this.attempt(tool === 'zfs' ? 'zfs' : 'zpool', args, caller), secret);
  }
}
