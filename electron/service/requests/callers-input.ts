// Linux lets the service read the file that is a command's input. Through the socket, Node would allocate a buffer for
// every piece, and collecting those takes half as long as ZFS does to receive them.
import { constants } from 'node:fs';
import { open, readFile, type FileHandle } from 'node:fs/promises';
import type { InputFile } from '../../contract/requests';
import { identityOfFile } from '../../host/files/moved';
import { WINDOW_BYTES } from '../../platform/frames';
import { system } from '../../platform/system';

const PIECE_BYTES = WINDOW_BYTES;
/** Little more than a window is ever on its way to the guest, so what lies this far back can be overwritten. */
const RING_BYTES = 4 * WINDOW_BYTES;

export interface CallersInput {
  file: FileHandle;
  position: number;
}

/** Opens a command's input. Null on a Mac, and if its process number means another process here, as from a container. */
export async function openCallersInput({ pid, identity }: InputFile): Promise<CallersInput | null> {
  const path = `/proc/${pid}/fd/0`;
  if (!system.hasProc || (await identityOfFile(path)) !== identity) return null;
  const position = /^pos:\s*(\d+)$/m.exec(await readFile(`/proc/${pid}/fdinfo/0`, 'utf8'))?.[1];
  if (position === undefined) return null;
  return { file: await open(path, constants.O_RDONLY | constants.O_NONBLOCK), position: Number(position) };
}

/** The rest of the input. The pieces share their memory, so they must go to the agent one at a time. */
export async function* piecesOf({ file, position }: CallersInput): AsyncGenerator<Buffer> {
  const ring = Buffer.allocUnsafe(RING_BYTES);
  for (let at = 0; ;) {
    if (at + PIECE_BYTES > RING_BYTES) at = 0;
    const { bytesRead } = await file.read(ring, at, PIECE_BYTES, position);
    if (bytesRead === 0) return;
    yield ring.subarray(at, at + bytesRead);
    at += bytesRead;
    position += bytesRead;
  }
}
