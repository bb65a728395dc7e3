import type { Writable } from 'node:stream';

// One framing serves the service's socket and the guest's agent (vm-assets/programs/guest/agent/): payload
// length, id and type as little-endian 32-bit numbers, then the payload. It is our own, and not an RPC library's,
// because the agent is a small C program, and because loading a library would slow every `zfs` command.

export const Frame = {
  hello: 0,
  request: 1,
  stdin: 2,
  stdinEnd: 3,
  stdout: 4,
  stderr: 5,
  ack: 6,
  signal: 7,
  result: 8,
  failure: 9,
  terminal: 11,
  // Only between the service and the agent, for streams through shared memory.
  findMemory: 12,
  useMemory: 13,
  sharedStdin: 14,
  sharedStdout: 15,
  freed: 16,
} as const;
export type FrameType = (typeof Frame)[keyof typeof Frame];

const HEADER_BYTES = 12;
/** How many bytes of a stream may be sent and not yet acknowledged. */
export const WINDOW_BYTES = 1 << 20;

export function writeFrame(output: Writable, id: number, type: FrameType, payload: Buffer = Buffer.alloc(0)): boolean {
  const header = Buffer.allocUnsafe(HEADER_BYTES);
  header.writeUInt32LE(payload.length, 0);
  header.writeUInt32LE(id, 4);
  header.writeUInt32LE(type, 8);
  if (!output.writable) return true;
  output.cork();
  output.write(header);
  output.write(payload);
  output.uncork();
  return !output.writableNeedDrain;
}

export function numberPayload(value: number): Buffer {
  const payload = Buffer.allocUnsafe(4);
  payload.writeUInt32LE(value);
  return payload;
}

export const jsonPayload = (value: unknown): Buffer => Buffer.from(JSON.stringify(value ?? null));

/** Returns a function to feed with chunks. It throws on a frame longer than `limit`. */
export function frameReader(
  onFrame: (id: number, type: number, payload: Buffer) => void,
  limit = Infinity,
): (chunk: Buffer) => void {
  let chunks: Buffer[] = [];
  let available = 0;
  let needed = HEADER_BYTES;
  return (chunk) => {
    chunks.push(chunk);
    available += chunk.length;
    if (available < needed) return;
    let rest = chunks.length === 1 ? chunk : Buffer.concat(chunks);
    for (;;) {
      needed = HEADER_BYTES + (rest.length < HEADER_BYTES ? 0 : rest.readUInt32LE(0));
      if (needed - HEADER_BYTES > limit) throw new RangeError(`A message may hold at most ${limit} bytes.`);
      if (rest.length < needed) break;
      onFrame(rest.readUInt32LE(4), rest.readUInt32LE(8), rest.subarray(HEADER_BYTES, needed));
      rest = rest.subarray(needed);
    }
    chunks = rest.length ? [rest] : [];
    available = rest.length;
  };
}

/** Signals by their numbers on Linux, where commands run. */
export const GuestSignal = { SIGHUP: 1, SIGINT: 2, SIGKILL: 9, SIGPIPE: 13, SIGTERM: 15 } as const;
