import { createReadStream, existsSync } from 'node:fs';
import { open, rename, rm, stat } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { PoolbarError } from '../../common/errors';
import { explained, fileError, flushToDrive } from '../../host/files';
import { GuestSignal } from '../../platform/frames';
import { passOver } from '../../platform/log';
import type { Guest } from '../../vm/guest';
import { explainZfsFailure } from '../../zfs/errors';
import { parseSendSize } from '../../zfs/replication';
import type { Zfs } from '../zfs';
import { endOnAbort, type Transfer } from './endpoint';

function reportProgress(stream: Readable, total: number, { report }: Transfer): void {
  let done = 0;
  stream.on('data', (chunk: Buffer) => report((done += chunk.length), total));
}

export function checkIsFree(path: string): void {
  if (existsSync(path)) throw new PoolbarError('refused', `${path} already exists. Choose another name.`);
}

/** The file gets its name only when it is whole and on the disk. */
export async function exportStream(
  { guest, zfs }: { guest: Guest; zfs: Zfs },
  send: string[],
  path: string,
  transfer: Transfer,
): Promise<void> {
  const total = parseSendSize(await zfs.run(['zfs', 'send', '-nvP', ...send]));
  const partial = `${path}.${process.pid}.partial`;
  const file = await explained(path, open(partial, 'wx', 0o600));
  try {
    const sender = guest.spawn(['zfs', 'send', ...send]);
    endOnAbort(sender, transfer.signal);
    const writing = pipeline(sender.stdout, file.createWriteStream()).catch((error) => {
      sender.kill(GuestSignal.SIGPIPE);
      throw fileError(path, error);
    });
    reportProgress(sender.stdout, total, transfer);
    const [status, complaint] = await Promise.all([sender.exited, text(sender.stderr), writing]);
    if (status !== 0) throw explainZfsFailure(complaint);
    await flushToDrive(partial);
    checkIsFree(path);
    await rename(partial, path);
  } finally {
    await rm(partial, { force: true });
  }
}

export async function importStream(guest: Guest, path: string, receive: string[], transfer: Transfer): Promise<void> {
  const { size } = await explained(path, stat(path));
  const file = createReadStream(path, { highWaterMark: 256 << 10 });
  const receiver = guest.spawn(receive);
  receiver.stdout.resume();
  transfer.signal.addEventListener('abort', () => file.destroy());
  // However the file ends, ZFS sees the end and judges whether the stream was whole.
  file
    .on('error', passOver(`Reading ${path}`))
    .once('close', () => receiver.stdin.end())
    .pipe(receiver.stdin, { end: false });
  reportProgress(file, size, transfer);
  const [status, complaint] = await Promise.all([receiver.exited, text(receiver.stderr)]).finally(() => file.destroy());
  if (status !== 0) throw explainZfsFailure(complaint);
}
