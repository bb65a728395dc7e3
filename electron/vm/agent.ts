import { randomBytes } from 'node:crypto';
import type { Socket } from 'node:net';
import { Readable, Writable } from 'node:stream';
import { toBytes } from '../common/bytes';
import { PoolbarError } from '../common/errors';
import { Frame, frameReader, numberPayload, WINDOW_BYTES, writeFrame, type FrameType } from '../platform/frames';
import type { GuestProcess } from './process';
import { newNonce, type SharedMemory } from './shared-memory';
import { BUFFER_BYTES, STREAM_UNITS, StreamBuffers } from './stream-buffers';

const MAX_ARGUMENT_BYTES = 2 << 20;

type Send = (type: FrameType, payload?: Buffer) => void;

const guestLost = (): PoolbarError =>
  new PoolbarError('interrupted', 'The virtual machine stopped while the command ran.');

/** Output that is acknowledged only while its reader keeps up. */
class Output extends Readable {
  private owed = 0;

  constructor(private readonly send: Send) {
    super({ highWaterMark: WINDOW_BYTES / 4 });
  }

  receive(data: Buffer): void {
    this.owed += data.length;
    if (this.destroyed || this.push(data)) this._read();
  }

  override _read(): void {
    if (this.owed < WINDOW_BYTES / 8) return;
    this.send(Frame.ack, numberPayload(this.owed));
    this.owed = 0;
  }
}

class AgentProcess implements GuestProcess {
  readonly stdout: Output;
  readonly stderr: Output;
  readonly stdin: Writable;
  readonly exited: Promise<number>;
  private settle!: (result: number | Error) => void;
  private credit = WINDOW_BYTES;
  private resumeInput: (() => void) | null = null;

  constructor(private readonly send: Send) {
    this.stdout = new Output(send);
    this.stderr = new Output(send);
    this.stdin = new Writable({
      write: (chunk: Buffer, _, done) => this.sendInput(chunk, done),
      final: (done) => {
        send(Frame.stdinEnd);
        done();
      },
    }).on('error', () => undefined);
    this.exited = new Promise((resolve, reject) => {
      this.settle = (result) => (typeof result === 'number' ? resolve(result) : reject(result));
    });
    // Whoever awaits it hears of a failure. This only keeps Node from calling it unhandled.
    this.exited.catch(() => undefined);
  }

  kill(signal: number): void {
    this.send(Frame.signal, numberPayload(signal));
  }

  receive(type: number, payload: Buffer): void {
    if (type === Frame.stdout) this.stdout.receive(payload);
    else if (type === Frame.stderr) this.stderr.receive(payload);
    else if (type === Frame.ack) {
      this.credit += payload.readUInt32LE();
      this.resumeInput?.();
    }
  }

  finish(result: number | Error): void {
    this.stdout.push(null);
    this.stderr.push(null);
    this.stdin.destroy();
    this.settle(result);
  }

  private sendInput(chunk: Buffer, done: () => void): void {
    this.resumeInput = null;
    let rest = chunk;
    while (rest.length > 0 && this.credit > 0) {
      const part = rest.subarray(0, BUFFER_BYTES);
      this.send(Frame.stdin, part);
      this.credit -= part.length;
      rest = rest.subarray(part.length);
    }
    if (rest.length === 0) done();
    else this.resumeInput = () => this.sendInput(rest, done);
  }
}

/** The kept channel to the guest's agent: commands start at once, and no cipher slows their streams. */
export class Agent {
  private readonly running = new Map<number, AgentProcess>();
  private lastId = 0;
  private buffers: StreamBuffers | null = null;
  private onMemoryOffer: (isOffered: boolean) => void = () => undefined;
  lastHeard = performance.now();
  /** Resolves once the guest has answered. A booting guest answers when it is ready. */
  readonly greeted: Promise<void>;
  readonly closed: Promise<void>;

  constructor(private readonly socket: Socket) {
    this.closed = new Promise((resolve) => socket.once('close', () => resolve()));
    const nonce = randomBytes(16);
    const read = frameReader((id, type, payload) => this.receive(id, type, payload));
    this.greeted = new Promise((resolve, reject) => {
      // Whatever precedes the echo of our nonce was meant for an earlier owner.
      let seen = Buffer.alloc(0);
      const awaitEcho = (chunk: Buffer): void => {
        seen = Buffer.concat([seen.subarray(-nonce.length), chunk]);
        if (!seen.includes(nonce)) return;
        socket.off('data', awaitEcho).on('data', read);
        resolve();
      };
      socket.on('data', awaitEcho).once('close', () => {
        reject(guestLost());
        this.onMemoryOffer(false);
        for (const process of this.running.values()) process.finish(guestLost());
        this.running.clear();
      });
    });
    this.greeted.catch(() => undefined);
    writeFrame(socket, 0, Frame.hello, nonce);
  }

  /** From now on large pieces of streams bypass the serial port. */
  async useMemory(memory: SharedMemory): Promise<void> {
    if (this.socket.destroyed) throw guestLost();
    const nonce = newNonce();
    const offer = new Promise<boolean>((resolve) => (this.onMemoryOffer = resolve));
    writeFrame(this.socket, 0, Frame.findMemory, Buffer.from(nonce));
    if (!(await offer)) throw new PoolbarError('guest', 'The guest could not map its shared memory.');
    this.buffers = new StreamBuffers(memory, memory.locate(nonce, STREAM_UNITS));
    writeFrame(this.socket, 0, Frame.useMemory);
  }

  spawn(argv: readonly string[]): GuestProcess {
    if (this.socket.destroyed) throw guestLost();
    if (argv.some((word) => word.includes('\0'))) {
      throw new PoolbarError('invalid', 'An argument cannot hold a zero byte.');
    }
    const payload = toBytes(argv.map((word) => `${word}\0`).join(''));
    if (payload.length > MAX_ARGUMENT_BYTES) throw new PoolbarError('limit', 'The argument list is too long.');
    const id = ++this.lastId;
    const process = new AgentProcess((type, data) => this.send(id, type, data));
    this.running.set(id, process);
    writeFrame(this.socket, id, Frame.request, payload);
    return process;
  }

  close(): void {
    this.socket.destroy();
  }

  private send(id: number, type: FrameType, payload?: Buffer): void {
    if (this.socket.destroyed) return;
    const isShared = type === Frame.stdin && payload && this.buffers?.put(payload);
    if (isShared) writeFrame(this.socket, id, Frame.sharedStdin, numberPayload(payload.length));
    else writeFrame(this.socket, id, type, payload);
  }

  private receive(id: number, type: number, payload: Buffer): void {
    this.lastHeard = performance.now();
    if (this.socket.destroyed) return;
    if (type === Frame.findMemory) return this.onMemoryOffer(payload.readUInt32LE() === 1);
    if (type === Frame.freed) return this.buffers?.noteFreed();
    const process = this.running.get(id);
    if (type === Frame.sharedStdout && this.buffers) {
      const piece = this.buffers.take(payload.readUInt32LE());
      this.send(0, Frame.freed);
      return process?.receive(Frame.stdout, piece);
    }
    if (type !== Frame.result) return process?.receive(type, payload);
    this.running.delete(id);
    process?.finish(payload.readUInt32LE());
  }
}
