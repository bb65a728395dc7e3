import { homedir, userInfo } from 'node:os';
import { delimiter } from 'node:path';
import type { IPty } from 'node-pty';
import type { Message } from '../contract/desktop';
import { installCommands, privateCommandsFolder } from '../platform/shell-commands';

const BATCH_MS = 8;
const MAX_BATCH_CHARACTERS = 64 << 10;

/** The user's own shell, with zfs and zpool on its PATH. */
export class Terminal {
  private shell: IPty | null = null;

  constructor(private readonly send: (message: Message) => void) {}

  get isOpen(): boolean {
    return this.shell !== null;
  }

  async open(columns: number, rows: number): Promise<void> {
    const commands = privateCommandsFolder();
    const [{ spawn }] = await Promise.all([import('node-pty'), installCommands(commands)]);
    this.close();
    // A Mac's terminals start login shells; on Linux one would reset the PATH.
    const args = process.platform === 'darwin' ? ['-l'] : [];
    const env = { ...process.env, PATH: commands + delimiter + process.env.PATH, COLORTERM: 'truecolor' };
    const program = process.env.SHELL || userInfo().shell || '/bin/sh';
    const shell = spawn(program, args, { name: 'xterm-256color', cols: columns, rows, cwd: homedir(), env });
    this.shell = shell;

    // Output goes out in batches, and a flood waits its turn, so the window stays responsive.
    let batch = '';
    const flush = (): void => {
      if (this.shell === shell) this.send({ kind: 'terminalOutput', text: batch });
      batch = '';
      shell.resume();
    };
    shell.onData((text) => {
      if (batch === '') setTimeout(flush, BATCH_MS);
      batch += text;
      if (batch.length > MAX_BATCH_CHARACTERS) shell.pause();
    });
    shell.onExit(() => {
      if (this.shell !== shell) return;
      flush();
      this.shell = null;
      this.send({ kind: 'terminalExit' });
    });
  }

  write(text: string): void {
    this.shell?.write(text);
  }

  resize(columns: number, rows: number): void {
    this.shell?.resize(columns, rows);
  }

  private close(): void {
    this.shell?.kill();
    this.shell = null;
  }
}
