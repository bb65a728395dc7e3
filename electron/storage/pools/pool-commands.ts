import type { PoolStatus } from '../../contract/state';
import type { Report } from '../../platform/state-file';
import type { Guest } from '../../vm/guest';
import { CommandLine } from '../../zfs/commands/command-line';
import type { Tool } from '../../zfs/commands/grammar';
import type { Commands } from '../commands/commands';
import { runCaptured, type Caller } from '../commands/invocation';
import type { LostFiles } from '../devices/lost-files';
import type { Register } from './register';

/** zfs and zpool as everything above this folder runs them: afterwards the known pools are up to date. */
export class PoolCommands {
  constructor(
    private readonly commands: Commands,
    private readonly register: Register,
    private readonly guest: Guest,
    private readonly lostFiles: LostFiles,
    /** Shows a notice in the window. */
    readonly report: Report,
    private readonly onChange: () => void,
  ) {}

  /** Returns the exit status. */
  async attempt(tool: Tool, args: readonly string[], caller: Caller): Promise<number> {
    const command = new CommandLine(tool, args);
    const exported = command.is('zpool export') ? command.words : [];
    const forgotten = exported.filter((name) => this.register.forgetAway(name));
    if (forgotten.length > 0) this.onChange();
    if (forgotten.length > 0 && forgotten.length === exported.length) return 0;
    if (command.is('zpool export')) {
      // A suspended pool is not exported.
      const isLeaving = ({ name, health }: PoolStatus): boolean =>
        health !== 'SUSPENDED' && (command.has('a') || exported.includes(name));
      for (const sentence of await this.lostFiles.save(isLeaving)) this.report(sentence);
      this.register.record();
    }
    const rest = args.filter((word, at) => at === 0 || !forgotten.includes(word));
    const status = await this.commands.attempt(tool, rest, caller).finally(() => this.register.record());
    if (status === 0 && command.is('zpool destroy')) this.register.noteDestroyed(args.at(-1) ?? '');
    return status;
  }

  /** Like `run`, for a command that the user has spelled out in the window. */
  runAsUser([tool, ...args]: readonly string[]): Promise<string> {
    return runCaptured(this.guest, (caller) =>
      this.attempt(tool === 'zfs' ? 'zfs' : 'zpool', args, Object.assign(caller, { isUser: true })),
    );
  }

  /** Runs a command for the app, and throws what its failure means. `secret` goes to its input. */
  run([tool, ...args]: readonly string[], secret?: string): Promise<string> {
    return runCaptured(this.guest, (caller) => this.attempt(tool === 'zfs' ? 'zfs' : 'zpool', args, caller), secret);
  }
}
