import type { Socket } from 'node:net';
import { join } from 'node:path';
import { oneAtATime } from '../common/async';
import { PoolbarError } from '../common/errors';
import { ASK_PROTOCOL } from '../compatibility/guests';
import { connectTo } from '../platform/client';
import { logError, passOver } from '../platform/log';
import type { Agent } from './agent';
import { Runner, type GuestProcess, type Outcome } from './process';
import { addressForQemu, SERIAL_PORTS } from './qemu/arguments';
import type { Qmp } from './qemu/qmp';
import { pathOfSharedMemory, SharedMemory } from './shared-memory';

interface Chardev {
  label: string;
  filename: string;
}

export interface Channel {
  slot: number;
  name: string;
  socket: Socket;
}

/** A running guest: its commands, channels and forwarded ports. */
export class Guest extends Runner {
  /** Says which programs it has. It is 0 until `learnProtocol` has asked. */
  protocol = 0;
  /** Null where QEMU shares no memory, as on a Mac. */
  sharedMemory: SharedMemory | null = null;
  qemuPid = 0;
  private readonly changingPorts = oneAtATime();

  constructor(
    readonly qmp: Qmp,
    private readonly agent: Agent,
    private readonly runFolder: string,
  ) {
    super();
  }

  async learnProtocol(): Promise<void> {
    this.protocol = Number(await this.run(ASK_PROTOCOL));
  }

  async shareMemory(qemuPid: number): Promise<void> {
    this.qemuPid = qemuPid;
    const path = pathOfSharedMemory(qemuPid);
    if (!path) return;
    const memory = new SharedMemory(path);
    void this.qmp.closed.then(() => {
      this.agent.close();
      memory.close();
    });
    await this.agent.useMemory(memory);
    this.sharedMemory = memory;
    this.qmp.on('VSERPORT_CHANGE', ({ id, open }: { id?: string; open: boolean }) => {
      // The relay can't see the guest close its port, and would wait for ever.
      if (!open && id && /^port\d/.test(id)) this.changingPorts(() => this.removePort(id)).catch(logError);
    });
  }

  get silentFor(): number {
    return performance.now() - this.agent.lastHeard;
  }

  spawn(argv: readonly string[]): GuestProcess {
    return this.agent.spawn(argv);
  }

  explain([program]: readonly string[], { status, stderr }: Outcome): PoolbarError {
    return new PoolbarError('guest', stderr.trim() || `${program} failed in the guest with status ${status}.`);
  }

  /**
   * Connects to a serial port of its own, which the guest knows by `name`. The socket leads straight to
   * QEMU, so whoever is handed it outlives the service. It takes the lowest free slot from `firstSlot` on.
   */
  openChannel(firstSlot = 0): Promise<Channel> {
    return this.changingPorts(() => this.addPort(firstSlot));
  }

  /** Returns the socket of a serial port that stays for as long as the guest runs. An earlier owner may have made it. */
  async lastingPort(name: string): Promise<string> {
    const path = join(this.runFolder, `${name}.sock`);
    const found = (await this.qmp.execute<Chardev[]>('query-chardev')).find(({ label }) => label === name);
    if (!found) await this.listenForPort(name, path);
    const devices = await this.qmp.execute<{ name: string }[]>('qom-list', { path: '/machine/peripheral' });
    if (!devices.some((device) => device.name === name)) await this.plugPort(name);
    return path;
  }

  private async ports(): Promise<Chardev[]> {
    return (await this.qmp.execute<Chardev[]>('query-chardev')).filter(({ label }) => /^port\d/.test(label));
  }

  private async removePort(name: string): Promise<void> {
    if (!(await this.ports()).some(({ label }) => label === name)) return;
    await this.qmp.unplug(name).catch(passOver(`Unplugging the serial port ${name}`));
    await this.qmp.execute('chardev-remove', { id: name });
  }

  private async addPort(firstSlot: number): Promise<Channel> {
    const used = new Set<string>();
    for (const { label, filename } of await this.ports()) {
      // A fresh port has no half-read message in it.
      if (filename.startsWith('disconnected:')) await this.removePort(label);
      else used.add(label.replace(/-.*/, ''));
    }
    let slot = firstSlot;
    while (used.has(`port${slot}`)) slot++;
    if (slot >= SERIAL_PORTS - 2)
      throw new PoolbarError('limit', `At most ${SERIAL_PORTS - 2} folders can be mounted over FUSE.`);

    const name = `port${slot}-${Date.now().toString(36)}`;
    const path = join(this.runFolder, `port${slot}.sock`);
    await this.listenForPort(name, path);
    const socket = await connectTo(path);
    if (!socket) throw new PoolbarError('guest', `QEMU does not listen at ${path}.`);
    await this.plugPort(name);
    return { slot, name, socket };
  }

  private async listenForPort(name: string, path: string): Promise<void> {
    const address = { type: 'unix', data: { path: addressForQemu(path) } };
    const backend = { type: 'socket', data: { addr: address, server: true, wait: false } };
    await this.qmp.execute('chardev-add', { id: name, backend });
  }

  private async plugPort(name: string): Promise<void> {
    await this.qmp.execute('device_add', { driver: 'virtserialport', id: name, chardev: name, name });
  }

  /** Runs a command of QEMU's monitor, for what QMP has none. */
  monitor(line: string): Promise<string> {
    return this.qmp.execute<string>('human-monitor-command', { 'command-line': line });
  }

  async forwardPort(address: string, hostPort: number, guestPort: number, guestAddress = '10.0.2.15'): Promise<void> {
    const complaint = await this.monitor(`hostfwd_add net tcp:${address}:${hostPort}-${guestAddress}:${guestPort}`);
    if (complaint) throw new PoolbarError('in-use', `Port ${hostPort} is in use by another program.`, complaint);
  }

  disconnect(): void {
    this.agent.close();
    this.qmp.close();
  }
}
