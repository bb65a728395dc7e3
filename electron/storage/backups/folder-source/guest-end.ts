import { createWriteStream } from 'node:fs';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { PoolbarError } from '../../../common/errors';
import { FolderReports, type FolderReport } from '../../../host/files/folder-reports';
import type { FolderTool } from '../../../host/files/folder-tool';
import type { GuestProcess } from '../../../vm/process';
import { BUFFER_BYTES } from '../../../vm/stream-buffers';
import { endProcess, unlessStalled } from '../../endpoint/stall-timeout';
import type { Zfs } from '../../zfs';

// Runs folder-copy (vm-assets/programs/guest/folder/main.c).

export class CopyIsFull extends Error {}

interface Listener {
  signal: AbortSignal;
  onReport?(report: FolderReport): void;
}

async function follow(
  process: GuestProcess,
  subject: string,
  reports: FolderReports,
  listener: Listener,
): Promise<void> {
  const { signal, onReport } = listener;
  const end = (): void => endProcess(process);
  if (signal.aborted) end();
  signal.addEventListener('abort', end);
  const [status, said] = await Promise.all([process.exited, reports.listen(process.stderr, onReport)]).finally(() =>
    signal.removeEventListener('abort', end),
  );
  signal.throwIfAborted();
  if (status === 0) return;
  if (reports.last('full')) throw new CopyIsFull();
  const { path, detail = said || 'it was cut off' } = reports.last('failed') ?? {};
  throw new PoolbarError(
    'zfs',
    `The backup in ${subject} failed${path && path !== subject ? ` at ${path}` : ''}: ${detail}.`,
  );
}

/** Writes the tree of a dataset or snapshot to a file. */
export async function listInto(zfs: Zfs, name: string, file: string, signal: AbortSignal): Promise<void> {
  const lister = await zfs.spawn(['folder-copy', 'list', name]);
  lister.stdin.end();
  await Promise.all([
    follow(lister, name, new FolderReports(), { signal }),
    pipeline(lister.stdout, createWriteStream(file, { mode: 0o600 })).catch((error) => {
      endProcess(lister);
      throw error;
    }),
  ]);
}

/** Each piece takes one of the few shared buffers, however little it holds. */
async function* inFullPieces(stream: Readable, noteProgress: () => void): AsyncGenerator<Buffer> {
  let chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of stream) {
    noteProgress();
    if (length + chunk.length > BUFFER_BYTES) {
      yield Buffer.concat(chunks);
      [chunks, length] = [[], 0];
    }
    chunks.push(chunk);
    length += chunk.length;
  }
  yield Buffer.concat(chunks);
}

/** Feeds the host's stream to the guest. Both ends' reports go to the tool's. */
export async function feed(zfs: Zfs, tool: FolderTool, words: string[], listener: Listener): Promise<void> {
  const receiver = await zfs.spawn(['folder-copy', ...words]);
  receiver.stdout.resume();
  const transfer = async (noteProgress: () => void): Promise<void> => {
    // The receiver's own status says why it stopped reading.
    pipeline(inFullPieces(tool.stream, noteProgress), receiver.stdin).catch(() => undefined);
    await follow(receiver, words[1] ?? '', tool.reports, listener);
  };
  try {
    await unlessStalled(transfer, () => endProcess(receiver));
  } catch (error) {
    // A stream that broke off is better explained by the host's end.
    if (tool.reports.last('cut-off')) await tool.ended;
    throw error;
  }
  await tool.ended;
}
