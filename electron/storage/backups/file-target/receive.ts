import { createReadStream } from 'node:fs';
import { text } from 'node:stream/consumers';
import { fileError } from '../../../host/files/errors';
import type { Guest } from '../../../vm/guest';
import { explainZfsFailure } from '../../../zfs/errors';
import { lackOfFeature } from '../../transfer/errors';
import type { Transfer } from '../../transfer/transfer';

export interface StreamFile {
  path: string;
  size: number;
}

/** Has ZFS receive the stream that begins at a byte of a file. It stops by itself at that stream's end. */
export async function receiveFromFile(
  guest: Guest,
  { path, size, start, length = size - start }: StreamFile & { start: number; length?: number },
  receive: string[],
  { signal, report }: Transfer,
): Promise<void> {
  signal.throwIfAborted();
  const file = createReadStream(path, { start, end: start + Math.max(1, length) - 1, highWaterMark: 256 << 10 });
  const receiver = guest.spawn(receive);
  const stop = (): void => void file.destroy();
  let readFailure: unknown;
  let done = start;
  receiver.stdout.resume();
  signal.addEventListener('abort', stop);
  // However the file ends, ZFS sees the end and judges whether the stream was whole.
  file.on('error', (error) => (readFailure = error)).once('close', () => receiver.stdin.end());
  file.pipe(receiver.stdin, { end: false });
  file.on('data', (chunk) => report((done += chunk.length), size));
  const [status, complaint] = await Promise.all([receiver.exited, text(receiver.stderr)]).finally(stop);
  signal.removeEventListener('abort', stop);
  // A bad sector behind the stream's end is no fault of this stream.
  if (status === 0) return;
  if (readFailure) throw fileError(path, readFailure);
  const destination = receive.at(-1) ?? '';
  throw lackOfFeature('the backup', destination, complaint) ?? explainZfsFailure(complaint, destination);
}
