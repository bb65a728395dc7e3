import { createReadStream, fstatSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { isatty } from 'node:tty';
import type { ServiceConnection } from '../platform/client';
import { errnoOf } from '../common/errors';
import { fileIdentity } from '../common/file-names';
import { Frame, GuestSignal, numberPayload } from '../platform/frames';
import type { InputFile, Params } from '../contract/requests';
import { exactly } from './arguments';

const SIGNAL_GRACE_MS = 5000;

function workingFolder(): string {
  try {
    return process.cwd();
  } catch {
    // The current folder was deleted, or its pool is gone. Commands without relative paths still work.
    return '/nonexistent';
  }
}

function inputAsFile(): InputFile | undefined {
  const input = fstatSync(0, { bigint: true });
  return input.isFile() ? { pid: process.pid, identity: fileIdentity(input) } : undefined;
}

const openInput = (): Readable =>
  fstatSync(0).isFile() ? createReadStream('', { fd: 0, highWaterMark: 256 << 10 }) : process.stdin;

/** Sends our input as fast as the service asks for it, and not before: most commands must leave it unread. */
function inputSender(connection: ServiceConnection): (granted: number) => void {
  let credit = 0;
  let input: Readable | undefined;
  const end = (): void => connection.send(Frame.stdinEnd);
  return (granted) => {
    credit += granted;
    input ??= openInput()
      .on('data', (chunk: Buffer) => {
        connection.send(Frame.stdin, chunk);
        if ((credit -= chunk.length) <= 0) input?.pause();
      })
      .once('end', end)
      .once('error', end);
    if (credit > 0) input.resume();
  };
}

function enterTerminalMode(connection: ServiceConnection): void {
  if (isatty(0)) process.stdin.setRawMode(true);
  process.stdout.on('resize', () => {
    connection.send(Frame.terminal, Buffer.from(Uint16Array.of(process.stdout.columns, process.stdout.rows).buffer));
  });
}

/** Runs zfs, zpool or any guest command as if it ran here, and exits with its status. */
export async function runInGuest(
  connection: ServiceConnection,
  tool: Params<'command.run'>['tool'],
  args: string[],
): Promise<never> {
  const { socket } = connection;
  const [inputIsTerminal, outputIsTerminal] = [isatty(0), isatty(1)];
  const { columns = 80, rows = 24 } = outputIsTerminal ? process.stdout : {};
  const terminal = inputIsTerminal || outputIsTerminal ? { columns, rows, name: process.env.TERM ?? 'xterm' } : null;

  let interruptedBy: NodeJS.Signals | undefined;
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.once(signal, () => {
      connection.send(Frame.signal, numberPayload(GuestSignal[(interruptedBy = signal)]));
      // A command that waits on a failed disk can't be ended. We leave anyway, and so does a second signal.
      setTimeout(() => process.kill(process.pid, signal), SIGNAL_GRACE_MS);
    });
  }
  let outputFailure: Error | null | undefined;
  process.stdout.on('drain', () => socket.resume());
  process.stdout.on('error', (error) => {
    outputFailure ??= error;
    connection.send(Frame.signal, numberPayload(GuestSignal.SIGPIPE));
    socket.resume();
  });

  const grantInput = inputSender(connection);
  const request = {
    tool,
    args: exactly(args),
    cwd: workingFolder(),
    terminal,
    inputIsTerminal,
    outputIsTerminal,
    inputFile: inputAsFile(),
  };
  let status = await connection.request('command.run', request, (type, payload) => {
    if (type === Frame.stdout && !outputFailure && !process.stdout.write(payload) && !process.stdout.errored)
      socket.pause();
    else if (type === Frame.stderr) process.stderr.write(payload);
    else if (type === Frame.ack) grantInput(payload.readUInt32LE());
    else if (type === Frame.terminal) enterTerminalMode(connection);
  });

  outputFailure ??= await new Promise<Error | null | undefined>((done) => process.stdout.write('', done));
  if (outputFailure && errnoOf(outputFailure) !== 'EPIPE') {
    console.error(`poolbar: The output could not be written: ${outputFailure.message}`);
    status = 1;
  } else if (outputFailure) status ||= 128 + GuestSignal.SIGPIPE;
  // A shell only stops its script when the command died of the signal.
  if (interruptedBy && status > 128) process.kill(process.pid, interruptedBy);
  process.exit(status);
}
