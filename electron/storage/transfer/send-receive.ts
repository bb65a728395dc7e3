import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import type { PoolbarError } from '../../common/errors';
import { commandLine } from '../../common/shell';
import { lines, renamed } from '../../common/text';
import { datasetOf, poolOf } from '../../common/zfs-names';
import { GuestSignal } from '../../platform/frames';
import { passOver } from '../../platform/log';
import type { GuestProcess } from '../../vm/process';
import { explainZfsFailure } from '../../zfs/errors';
import { parseDamagedFiles } from '../../zfs/listings';
import { parseSendProgress } from '../../zfs/formats/send-output';
import type { Endpoint } from '../endpoint/endpoint';
import { missingPermission } from '../endpoint/permissions';
import { CONNECTION_LOST, endProcess, TargetLost, unlessStalled } from '../endpoint/stall-timeout';
import { damageIn, isDamage, lackOfFeature, LacksFeature, withoutResumeHint } from './errors';
import { expectStream, type ExpectedStream } from './expected-stream';

export interface Sending {
  from: Endpoint;
  /** What follows `zfs send`. */
  args: string[];
  /** The snapshot's name, for messages. */
  snapshot: string;
  /** Set where the sender must not get to choose what is received. */
  expected?: ExpectedStream;
  signal: AbortSignal;
  onSent(bytes: number): void;
}

/** Encrypted data travels and rests as it is, so the target never needs the key. */
export const sendFlags = (raw: boolean): string => (raw ? '-w' : '-Lc');

/** The flags to fall back on, for a receiver that lacks the sender's compression and then also large blocks. */
const PLAINER_FLAGS: Record<string, string[]> = { '-Lc': ['-L'], '-L': [] };

/** ZFS tells its progress only for a snapshot. For a dataset as it is, dd counts. */
const sendCommand = ({ args, snapshot }: Sending): string[] =>
  snapshot.includes('@')
    ? ['zfs', 'send', '-vP', ...args]
    : ['bash', '-o', 'pipefail', '-c', 'zfs send "$@" | dd bs=1M status=progress', 'bash', ...args];

/** Follows a process that runs `zfs send -vP`. Returns its status, and what it said besides its progress. */
async function follow(sender: GuestProcess, { signal, onSent }: Sending): Promise<{ status: number; said: string }> {
  const end = (): void => endProcess(sender);
  if (signal.aborted) end();
  signal.addEventListener('abort', end);
  const said: string[] = [];
  const listen = async (noteProgress: () => void): Promise<number> => {
    let latest = 0;
    for await (const line of createInterface({ input: sender.stderr })) {
      const sent = parseSendProgress(line);
      if (sent === null && !/^(full|incremental|size)\t|^\t|^(resume token|nvlist)| records (in|out)$|^$/.test(line))
        said.push(line);
      if (sent === null || sent === latest) continue;
      latest = sent;
      noteProgress();
      onSent(sent);
    }
    return sender.exited;
  };
  const status = await unlessStalled(listen, end).finally(() => signal.removeEventListener('abort', end));
  signal.throwIfAborted();
  return { status, said: said.join('\n') };
}

/** Asked at once, since the pool may be ejected by the time that anyone reads the error. */
async function damagedFilesOf({ from, snapshot }: Sending): Promise<string[]> {
  const dataset = datasetOf(snapshot);
  const [status, mountpoint] = await Promise.all([
    from.run(['zpool', 'status', '-v', poolOf(dataset)]),
    from.run(['zfs', 'get', '-Ho', 'value', 'mountpoint', dataset]),
  ]);
  // ZFS names the files of a mounted dataset by their paths.
  const folder = mountpoint.slice(0, -1);
  return parseDamagedFiles(status).map((entry) => renamed(entry, folder, `${dataset}:`));
}

async function explain(sending: Sending, said: string, destination?: string): Promise<PoolbarError> {
  const words = withoutResumeHint(said).trim();
  if (!words) return new TargetLost('interrupted', CONNECTION_LOST);
  if (isDamage(words))
    return damageIn(
      sending.snapshot,
      words,
      await damagedFilesOf(sending).catch(passOver('Listing damaged files', [])),
    );
  const refusal =
    /cannot send.*permission denied/.test(said) && missingPermission(sending.from.account, sendCommand(sending), said);
  const lack = destination && lackOfFeature(sending.snapshot, destination, words);
  return refusal || lack || explainZfsFailure(words, destination);
}

/** Within one machine the data never leaves it. */
async function pipeWithin(sending: Sending, receive: string[]): Promise<void> {
  const pipe = `${commandLine(sendCommand(sending))} | ${commandLine(receive)}`;
  const both = await sending.from.spawn(['bash', '-o', 'pipefail', '-c', pipe]);
  both.stdout.resume();
  const { status, said } = await follow(both, sending);
  // A receiver that gives up breaks the sender's pipe, so its words come first.
  const receiversFirst = lines(said).toSorted(
    (a, b) => Number(a.startsWith('warning')) - Number(b.startsWith('warning')),
  );
  if (status !== 0) throw await explain(sending, receiversFirst.join('\n'), receive.at(-1));
}

async function pipeBetween(sending: Sending, to: Endpoint, receive: string[]): Promise<void> {
  const receiver = await to.spawn(receive);
  const sender = await sending.from.spawn(sendCommand(sending));
  const hangUp = (): void => {
    sender.stdout.unpipe().resume();
    sender.kill(GuestSignal.SIGPIPE);
  };
  receiver.stdout.resume();
  let unexpected: Error | undefined;
  const guard = sending.expected && expectStream(sending.snapshot, sending.expected);
  guard?.once('error', (error) => {
    unexpected = error;
    hangUp();
    receiver.stdin.end();
  });
  (guard ? sender.stdout.pipe(guard) : sender.stdout).pipe(receiver.stdin);
  receiver.exited.then((status) => status !== 0 && hangUp(), hangUp);
  const receiving = Promise.all([receiver.exited, text(receiver.stderr)]);
  receiving.catch(passOver(`Receiving ${sending.snapshot}`));

  const sent = await follow(sender, sending).catch((error) => {
    sender.stdout.unpipe().resume();
    guard?.unpipe();
    receiver.stdin.end();
    throw unexpected ?? error;
  });
  const [status, refusal] = await unlessStalled(
    () => receiving,
    () => endProcess(receiver),
  );
  if (unexpected) throw unexpected;
  const missing = missingPermission(to.account, receive, refusal);
  if (missing) throw missing;
  if (status > 128 && !refusal) throw new TargetLost('interrupted', CONNECTION_LOST);
  if (sent.status !== 0 || status !== 0) throw await explain(sending, `${refusal}\n${sent.said}`, receive.at(-1));
}

/** A receiver that lacks a feature refuses at the stream's start, and is then offered a plainer stream. */
export async function pipeStream(sending: Sending, to: Endpoint, receive: string[]): Promise<void> {
  try {
    await (sending.from.isLocal && to.isLocal ? pipeWithin(sending, receive) : pipeBetween(sending, to, receive));
  } catch (error) {
    const [flags = '', ...rest] = sending.args;
    const plainer = PLAINER_FLAGS[flags];
    if (!(error instanceof LacksFeature)) throw error;
    if (plainer) return pipeStream({ ...sending, args: [...plainer, ...rest] }, to, receive);
    // A pool from before feature flags can't keep a stream that was cut off.
    const unresumable = receive.filter((word) => word !== '-s');
    if (unresumable.length === receive.length) throw error;
    await pipeStream(sending, to, unresumable);
  }
}

/** OpenZFS before 2.2 can't send to /dev/null on Linux 5.10 or later, so cat stands between. The status is the sender's. */
const DISCARD_THROUGH_PIPE = 'status=$( { { "$@"; echo $? >&4; } | cat >/dev/null; } 4>&1 ); exit "${status:-1}"';

/** Has the stream made and thrown away, on the sender's own machine. */
export async function readThrough(sending: Sending): Promise<void> {
  const discard = sending.from.account ? DISCARD_THROUGH_PIPE : 'exec "$@" >/dev/null';
  const reader = await sending.from.spawn(['sh', '-c', discard, 'sh', ...sendCommand(sending)]);
  reader.stdout.resume();
  const { status, said } = await follow(reader, sending);
  if (status !== 0) throw await explain(sending, said);
}

/** Hands each piece of the stream to `write`, in order. */
export async function sendTo(sending: Sending, write: (piece: Buffer) => Promise<void>): Promise<void> {
  const sender = await sending.from.spawn(sendCommand(sending));
  const copy = async (): Promise<void> => {
    try {
      for await (const piece of sender.stdout) await write(piece);
    } catch (error) {
      endProcess(sender);
      throw error;
    }
  };
  const [{ status, said }] = await Promise.all([follow(sender, sending), copy()]);
  if (status !== 0) throw await explain(sending, said);
}
