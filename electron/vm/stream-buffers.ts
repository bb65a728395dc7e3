import { UNIT_BYTES, type SharedMemory } from './shared-memory';

const BUFFERS = 8;
export const BUFFER_BYTES = 256 << 10;
export const STREAM_UNITS = (2 * BUFFERS * BUFFER_BYTES) / UNIT_BYTES;
/** Less than this goes over the port. */
const WORTH_SHARING = 4 << 10;

/** The shared buffers that carry large pieces of commands' streams. Both sides use them in turn (shared-buffers.c). */
export class StreamBuffers {
  private sent = 0;
  private freed = 0;
  private received = 0;

  constructor(
    private readonly memory: SharedMemory,
    private readonly unitOffsets: readonly number[],
  ) {}

  /** Returns false if the piece should go over the port instead. */
  put(piece: Buffer): boolean {
    if (piece.length < WORTH_SHARING || this.sent - this.freed >= BUFFERS) return false;
    this.memory.write(this.offsetOf(this.sent % BUFFERS), piece);
    this.sent++;
    return true;
  }

  noteFreed(): void {
    this.freed++;
  }

  take(length: number): Buffer {
    const buffer = BUFFERS + (this.received++ % BUFFERS);
    return this.memory.read(this.offsetOf(buffer), Math.min(length, BUFFER_BYTES));
  }

  private offsetOf(buffer: number): number {
    const start = buffer * BUFFER_BYTES;
    const unitOffset = this.unitOffsets[Math.floor(start / UNIT_BYTES)];
    if (unitOffset === undefined) throw new RangeError(`There is no buffer ${buffer}.`);
    return unitOffset + (start % UNIT_BYTES);
  }
}
