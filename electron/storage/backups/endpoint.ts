import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { GuestSignal } from '../../platform/frames';
import { commandLine } from '../../common/text';
import type { Guest } from '../../vm/guest';
import { collect, type GuestProcess, type Outcome } from '../../vm/process';
import { explainZfsFailure } from '../../zfs/errors';
import { parseSendProgress } from '../../zfs/replication';

/** A machine that runs zfs: our guest, or one over SSH. */
export interface Endpoint {
  spawn(argv: string[]): Promise<GuestProcess>;
  close(): void;
}

export interface Transfer {
  signal: AbortSignal;
  report(done: number, total: number): void;
}

export const guestEndpoint = (guest: Guest): Endpoint => ({
  spawn: async (argv) => guest.spawn(argv),
  close: () => undefined,
});

export const attempt = async (endpoint: Endpoint, argv: string[]): Promise<Outcome> =>
  collect(await endpoint.spawn(argv));

export async function run(endpoint: Endpoint, argv: string[]): Promise<string> {
  const { status, stdout, stderr } = await attempt(endpoint, argv);
  if (status !== 0) throw explainZfsFailure(stderr || 'The connection was lost.');
  return stdout;
}

/** Ends a process when the transfer is cancelled, and returns how to stop watching. */
export function endOnAbort(process: GuestProcess, signal: AbortSignal): () => void {
  const end = (): void => [GuestSignal.SIGPIPE, GuestSignal.SIGTERM].forEach((each) => process.kill(each));
  if (signal.aborted) end();
  signal.addEventListener('abort', end);
  return () => signal.removeEventListener('abort', end);
}

/** Pipes `zfs send -vP` into `zfs receive`. Within one machine the data never leaves it. */
export async function pipeStream(
  from: Endpoint,
  send: string[],
  to: Endpoint,
  receive: string[],
  signal: AbortSignal,
  onSent: (bytes: number) => void,
): Promise<void> {
  const local = ['bash', '-o', 'pipefail', '-c', `${commandLine(send)} | ${commandLine(receive)}`];
  const receiver = from === to ? null : await to.spawn(receive);
  const sender = await from.spawn(receiver ? send : local);
  const stopWatching = endOnAbort(sender, signal);
  const complaints: string[] = [];
  createInterface({ input: sender.stderr }).on('line', (line) => {
    const sent = parseSendProgress(line);
    if (sent !== null) onSent(sent);
    else if (!/^(full|incremental|size)\t|^\t|^(resume token|nvlist)/.test(line)) complaints.push(line);
  });
  if (receiver) {
    receiver.stdout.resume();
    const hangUp = (): void => {
      sender.stdout.unpipe().resume();
      sender.kill(GuestSignal.SIGPIPE);
    };
    sender.stdout.pipe(receiver.stdin);
    receiver.exited.then((status) => status !== 0 && hangUp(), hangUp);
  } else sender.stdout.resume();
  const [sent, received = 0, refusal = ''] = await Promise.all([
    sender.exited,
    receiver?.exited,
    receiver && text(receiver.stderr),
  ]).finally(stopWatching);
  signal.throwIfAborted();
  if (sent === 0 && received === 0) return;
  const words = [refusal, ...complaints.reverse()].join('\n').trim();
  throw explainZfsFailure(
    received > 128 && !refusal ? 'The connection was lost. The next run resumes where this one stopped.' : words,
  );
}
