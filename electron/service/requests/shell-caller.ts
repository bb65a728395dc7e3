import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { finished, pipeline } from 'node:stream/promises';
import { withinOrNull } from '../../common/async';
import { toBytes } from '../../common/bytes';
import { messageOf } from '../../common/errors';
import type { InputFile, Params } from '../../contract/requests';
import { Frame, GuestSignal, numberPayload, WINDOW_BYTES, writeFrame, type FrameType } from '../../platform/frames';
import { passOver } from '../../platform/log';
import type { Caller, Interaction } from '../../storage/commands/invocation';
import type { GuestProcess } from '../../vm/process';
import type { Session } from '../session';
import { openCallersInput, piecesOf } from './callers-input';

const CLOSE_PATIENCE_MS = 2000;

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
    const { terminal, inputIsTerminal, outputIsTerminal, inputFile } = this.request;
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

    let feeding = Promise.resolve();
    if (interaction === 'nothing' || interaction === 'binary-output' || this.inputEnded) process.stdin.end();
    else if (interaction === 'stream' && inputFile && !onTerminal) feeding = this.feedFromFile(process, inputFile);
    else {
      if (onTerminal) this.send(Frame.terminal);
      this.askForInput();
    }
    await Promise.all([this.relay(process.stdout, Frame.stdout), this.relay(process.stderr, Frame.stderr)]);
    this.process = null;
    // The file may lie in a pool that the next command exports, so it is closed first, unless its disk hangs.
    await withinOrNull(CLOSE_PATIENCE_MS, feeding);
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

  private askForInput(): void {
    this.send(Frame.ack, numberPayload(WINDOW_BYTES));
  }

  private async feedFromFile({ stdin }: GuestProcess, file: InputFile): Promise<void> {
    const input = await openCallersInput(file).catch(passOver('Opening a command’s input', null));
    if (!input) return this.askForInput();
    await pipeline(piecesOf(input), stdin, { end: false }).catch((error) => {
      if (stdin.writable) this.warn(`The input could not be read: ${messageOf(error)}`);
      else passOver('Passing input to a command that has ended')(error);
    });
    stdin.end();
    await input.file.close().catch(passOver('Closing a command’s input'));
  }

  private async relay(output: Readable, type: FrameType): Promise<void> {
    const resume = (): void => void output.resume();
    this.socket.on('drain', resume);
    output.on('data', (chunk: Buffer) => this.send(type, chunk) || output.pause());
    await finished(output, { writable: false }).catch(passOver('Relaying a command’s output'));
    this.socket.off('drain', resume);
  }
}
