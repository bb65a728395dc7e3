import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { PoolbarError } from '../../common/errors';
import { lines } from '../../common/text';
import { passOver } from '../../platform/log';
import type { Guest } from '../../vm/guest';
import { VolumeStream, type Extent } from '../../zfs/formats/send-stream';
import { waitForDevice } from '../mounts/volume-device';
import type { Zfs } from '../zfs';
import { sendTo } from './send-receive';

// Moves the bytes of a volume into and out of the guest.

/** A volume is a whole number of blocks, so it notes the size of an image that was not. */
export const IMAGE_SIZE_PROPERTY = 'poolbar:image-size';
export const BLOCK_BYTES = 16 << 10;
export const PIECE_BYTES = 4 << 20;
const ZEROS = Buffer.alloc(PIECE_BYTES);

export const isZero = (bytes: Buffer): boolean => bytes.equals(ZEROS.subarray(0, bytes.length));

/** An extent's header, as the guest's write-extents reads it. */
function header(offset: number, length: number): Buffer {
  const bytes = Buffer.alloc(16);
  bytes.writeBigUInt64LE(BigInt(offset));
  bytes.writeBigUInt64LE(BigInt(length), 8);
  return bytes;
}

/** Each run of blocks that are not all zeros, as its start and end. */
function* runsIn(piece: Buffer): Generator<[number, number]> {
  let start = 0;
  for (let at = 0; at < piece.length; at += BLOCK_BYTES) {
    if (!isZero(piece.subarray(at, at + BLOCK_BYTES))) continue;
    if (at > start) yield [start, at];
    start = at + BLOCK_BYTES;
  }
  if (start < piece.length) yield [start, piece.length];
}

/** Cuts a whole image into the pieces that `fillVolume` takes. */
export async function* inPieces(image: Readable, onBytes: (done: number) => void): AsyncGenerator<Extent> {
  let [offset, length] = [0, 0];
  let chunks: Buffer[] = [];
  for await (const chunk of image) {
    chunks.push(chunk);
    if ((length += chunk.length) < PIECE_BYTES) continue;
    const all = Buffer.concat(chunks);
    yield { offset, bytes: all.subarray(0, PIECE_BYTES) };
    [chunks, length] = [[all.subarray(PIECE_BYTES)], length - PIECE_BYTES];
    onBytes((offset += PIECE_BYTES));
  }
  yield { offset, bytes: Buffer.concat(chunks) };
}

/** Writes pieces into a new volume. Blocks of zeros stay holes. `subject` is what an error calls the data. */
export async function fillVolume(
  { guest, zfs }: { guest: Guest; zfs: Zfs },
  volume: string,
  pieces: AsyncIterable<Extent>,
  subject = `${volume} was not written`,
): Promise<void> {
  const writer = guest.spawn(['write-extents', await waitForDevice(zfs, volume)]);
  writer.stdout.resume();
  let readFailure: unknown;
  // After a failure the writer sees an input without its end, and fails too.
  async function* extents(): AsyncGenerator<Buffer> {
    try {
      for await (const { offset, bytes } of pieces)
        for (const [start, end] of runsIn(bytes))
          yield* [header(offset + start, end - start), bytes.subarray(start, end)];
      yield header(0, 0);
    } catch (error) {
      if (!stopped.signal.aborted) readFailure = error;
    }
  }
  const stopped = new AbortController();
  pipeline(Readable.from(extents()), writer.stdin, { signal: stopped.signal }).catch(passOver(`Filling ${volume}`));
  const [status, said] = await Promise.all([writer.exited, text(writer.stderr)]);
  if (status !== 0) stopped.abort();
  if (readFailure) throw readFailure;
  if (status === 0) return;
  const cause = /No space|quota|Input\/output/.test(said) ? 'its pool is full, or fails to write' : lines(said)[0];
  throw new PoolbarError('limit', `${subject}: ${cause}.`, said);
}

/** Hands all the bytes of a volume's snapshot to `write`, in order, with zeros for its holes. */
export async function readVolume(
  zfs: Zfs,
  { snapshot, size, signal }: { snapshot: string; size: number; signal: AbortSignal },
  write: (bytes: Buffer) => Promise<void>,
): Promise<void> {
  const stream = new VolumeStream();
  let position = 0;
  const fillUpTo = async (end: number): Promise<void> => {
    for (; position < end; position = Math.min(end, position + PIECE_BYTES))
      await write(ZEROS.subarray(0, end - position));
  };
  const sending = { from: zfs.forTransfers, args: ['-L', snapshot], snapshot, signal, onSent: () => undefined };
  await sendTo(sending, async (piece) => {
    for (const { offset, bytes } of stream.read(piece)) {
      if (offset < position) throw new PoolbarError('zfs', `ZFS sent the blocks of ${snapshot} out of order.`);
      await fillUpTo(offset);
      await write(bytes);
      position += bytes.length;
    }
  });
  if (!stream.hasEnded) throw new PoolbarError('zfs', `ZFS stopped before the end of ${snapshot}.`);
  await fillUpTo(size);
}
