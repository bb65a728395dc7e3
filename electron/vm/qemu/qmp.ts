import { EventEmitter } from 'node:events';
import type { Socket } from 'node:net';
import { createInterface } from 'node:readline';
import { passOver } from '../../platform/log';

interface Message {
  id?: number;
  return?: unknown;
  error?: { desc: string };
  event?: string;
  data?: unknown;
}

/** QEMU's control protocol. Its events are emitted under their own names. */
export class Qmp extends EventEmitter {
  private readonly waiting = new Map<number, (message: Message) => void>();
  private lastId = 0;
  /** Resolves when QEMU has hung up, which it only does by exiting. */
  readonly closed: Promise<void>;

  private constructor(private readonly socket: Socket) {
    super();
    this.setMaxListeners(0);
    createInterface({ input: socket })
      .on('line', (line) => this.receive(line))
      .on('error', passOver('Reading from QEMU'));
    this.closed = new Promise((resolve) => socket.once('close', () => resolve()));
    void this.closed.then(() => this.waiting.forEach((answer) => answer({ error: { desc: 'QEMU has exited.' } })));
  }

  static async over(socket: Socket): Promise<Qmp> {
    const qmp = new Qmp(socket);
    await qmp.execute('qmp_capabilities');
    return qmp;
  }

  execute<T = unknown>(command: string, args: object = {}): Promise<T> {
    if (this.socket.destroyed) return Promise.reject(new Error('QEMU has exited.'));
    const id = ++this.lastId;
    this.socket.write(`${JSON.stringify({ execute: command, arguments: args, id })}\n`);
    return new Promise((resolve, reject) => {
      this.waiting.set(id, (answer) => {
        this.waiting.delete(id);
        if (answer.error) reject(new Error(answer.error.desc));
        else resolve(answer.return as T);
      });
    });
  }

  /** Unplugs a device, and waits until QEMU has let go of it. */
  async unplug(id: string): Promise<void> {
    let onDeleted!: (data: { device?: string }) => void;
    const deleted = new Promise<void>((resolve) => (onDeleted = ({ device }) => device === id && resolve()));
    this.on('DEVICE_DELETED', onDeleted);
    try {
      await this.execute('device_del', { id });
      await Promise.race([deleted, this.closed]);
    } finally {
      this.off('DEVICE_DELETED', onDeleted);
    }
  }

  close(): void {
    this.socket.destroy();
  }

  private receive(line: string): void {
    // A killed QEMU can leave half a line.
    if (!line.endsWith('}')) return;
    const message: Message = JSON.parse(line);
    if (message.event) this.emit(message.event, message.data);
    else if (message.id) this.waiting.get(message.id)?.(message);
  }
}
