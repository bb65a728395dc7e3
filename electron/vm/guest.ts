import type { Socket } from 'node:net';
import { join } from 'node:path';
import { PoolbarError } from '../common/errors';
import { connectTo } from '../platform/client';
import { passOver } from '../platform/log';
import type { Agent } from './agent';
import { collect, type GuestProcess, type Outcome } from './process';
import { SERIAL_PORTS } from './qemu-arguments';
import type { Qmp } from './qmp';

interface Chardev {
  label: string;
  filename: string;
}

/** A running guest: its commands, channels and forwarded ports. */
export class Guest {
  constructor(
    readonly qmp: Qmp,
    private readonly agent: Agent,
    private readonly runFolder: string,
  ) {}

  get silentFor(): number {
    return performance.now() - this.agent.lastHeard;
  }

  spawn(argv: readonly string[]): GuestProcess {
    return this.agent.spawn(argv);
  }

  /** Runs a command that may fail, and returns its status. */
  async attempt(argv: readonly string[], input?: Buffer | string): Promise<Outcome> {
    return collect(this.spawn(argv), input);
  }

  /** Returns a command's output, or throws its complaint. */
  async run(argv: readonly string[], input?: Buffer | string): Promise<string> {
    const { status, stdout, stderr } = await this.attempt(argv, input);
    if (status === 0) return stdout;
    throw new PoolbarError('guest', stderr.trim() || `${argv[0]} failed in the guest with status ${status}.`);
  }

  /**
   * Connects to a serial port of its own, which the guest knows by `name`. The socket leads straight to
   * QEMU, so whoever is handed it outlives the service. Call it once at a time.
   */
  async openChannel(): Promise<{ name: string; socket: Socket }> {
    const chardevs = (await this.qmp.execute<Chardev[]>('query-chardev')).filter(({ label }) => /^port\d/.test(label));
    const used = new Set<string>();
    for (const { label, filename } of chardevs) {
      if (!filename.startsWith('disconnected:')) used.add(label.replace(/-.*/, ''));
      else {
        // A fresh port has no half-read message in it.
        await this.qmp.unplug(label).catch(passOver(`Unplugging the serial port ${label}`));
        await this.qmp.execute('chardev-remove', { id: label });
      }
    }
    const slot = Array.from({ length: SERIAL_PORTS - 2 }, (_, index) => `port${index}`).find((id) => !used.has(id));
    if (!slot) throw new PoolbarError('limit', `At most ${SERIAL_PORTS - 2} folders can be mounted over FUSE.`);
    const name = `${slot}-${Date.now().toString(36)}`;
    const path = join(this.runFolder, `${slot}.sock`);
    const address = { type: 'unix', data: { path } };
    const backend = { type: 'socket', data: { addr: address, server: true, wait: false } };
    await this.qmp.execute('chardev-add', { id: name, backend });
    const socket = await connectTo(path);
    if (!socket) throw new PoolbarError('guest', `QEMU does not listen at ${path}.`);
    await this.qmp.execute('device_add', { driver: 'virtserialport', id: name, chardev: name, name });
    return { name, socket };
  }

  async forwardPort(address: string, hostPort: number, guestPort: number): Promise<void> {
    const monitor = (line: string): Promise<string> =>
      this.qmp.execute<string>('human-monitor-command', { 'command-line': line });
    const complaint = await monitor(`hostfwd_add net tcp:${address}:${hostPort}-10.0.2.15:${guestPort}`);
    if (complaint) throw new PoolbarError('in-use', `Port ${hostPort} is in use by another program.`, complaint);
  }

  disconnect(): void {
    this.agent.close();
    this.qmp.close();
  }
}
