import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { toBytes } from '../../common/bytes';
import type { Params } from '../../contract/requests';
import { Frame, GuestSignal, numberPayload, WINDOW_BYTES, writeFrame, type FrameType } from '../../platform/frames';
import { passOver } from '../../platform/log';
import type { Caller, Interaction } from '../../storage/commands/invocation';
import type { GuestProcess } from '../../vm/process';
import type { Session } from '../session';

/** The `poolbar` command at the other end of a socket, as the caller of a guest command. */
export class ShellCaller implements Caller {
  readonly cwd: string;
  readonly isUser = true;
  private session: Session | null = null;
  private process: GuestProcess | null = null;
  private interruption: number | null = null;
  private inputEnded = false;

  constructor(
    private readonly socket: Socket,
    private readonly request: Params<'command.run'>,
  ) {
    this.cwd = request.cwd;
    socket.once('close', () => {
      // Output is closed first, since `zfs send` notices nothing else.
      this.interrupt(GuestSignal.SIGPIPE);
      this.interrupt(GuestSignal.SIGTERM);
      this.process?.stdout.resume();
      this.process?.stderr.resume();
    });
  }

  attach(session: Session): void {
    this.session = session;
  }

  /** Takes a frame from the command. */
  receive(type: number, payload: Buffer): void {
    const { process } = this;
    if (type === Frame.stdin) process?.stdin.write(payload, () => this.send(Frame.ack, numberPayload(payload.length)));
    else if (type === Frame.stdinEnd) {
      this.inputEnded = true;
      process?.stdin.end();
    } else if (type === Frame.signal) this.interrupt(payload.readUInt32LE());
    else if (type === Frame.terminal) process?.resize?.(payload.readUInt16LE(0), payload.readUInt16LE(2));
    if (process && process.stdin.writableLength > 2 * WINDOW_BYTES) this.socket.destroy();
  }

  async attempt(argv: string[], interaction: Interaction): Promise<number> {
    const { terminal, inputIsTerminal, outputIsTerminal } = this.request;
    if (!this.session || this.interruption) return 128 + (this.interruption ?? GuestSignal.SIGTERM);
    // ZFS gets a terminal where it matters: to ask without echo, and to refuse to treat one as a stream.
    const onTerminal = {
      nothing: false,
      key: inputIsTerminal,
      stream: inputIsTerminal,
      'binary-output': outputIsTerminal,
      interactive: inputIsTerminal && outputIsTerminal,
    }[interaction];
    const { ssh, storage } = this.session;
    const process = terminal && onTerminal ? await ssh.spawnOnTerminal(argv, terminal) : storage.guest.spawn(argv);
    this.process = process;
    if (this.interruption) process.kill(this.interruption);

    if (interaction === 'nothing' || interaction === 'binary-output' || this.inputEnded) process.stdin.end();
    else {
      if (onTerminal) this.send(Frame.terminal);
      this.send(Frame.ack, numberPayload(WINDOW_BYTES));
    }
    await Promise.all([this.relay(process.stdout, Frame.stdout), this.relay(process.stderr, Frame.stderr)]);
    this.process = null;
    return process.exited;
  }

  warn(text: string): void {
    this.send(Frame.stderr, toBytes(`poolbar: ${text}\n`));
  }

  interrupt(signal: number): void {
    this.interruption = signal;
    this.process?.kill(signal);
    if (signal !== GuestSignal.SIGPIPE) this.process?.stdin.end();
  }

  private send(type: FrameType, payload?: Buffer): boolean {
    return writeFrame(this.socket, 1, type, payload);
  }

  private async relay(output: Readable, type: FrameType): Promise<void> {
    const resume = (): void => void output.resume();
    this.socket.on('drain', resume);
    output.on('data', (chunk: Buffer) => this.send(type, chunk) || output.pause());
    await finished(output, { writable: false }).catch(passOver('Relaying a command’s output'));
    this.socket.off('drain', resume);
  }
}
