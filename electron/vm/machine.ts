import { randomBytes } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { join } from 'node:path';
import { z } from 'zod';
import { within } from '../common/async';
import { messageOf, PoolbarError, toFailure } from '../common/errors';
import { accelerator, type VmState } from '../contract/state';
import { connectTo } from '../platform/client';
import { log, logError, passOver } from '../platform/log';
import { StateFile, type Report } from '../platform/state-file';
import { system } from '../platform/system';
import { bootGuest, type BootOptions, type Step } from './boot';
import { Guest } from './guest';
import type { Launch } from './qemu/arguments';
import { lastWords, regreetAgent, type QemuProcess } from './qemu/launch';
import { Qmp } from './qemu/qmp';
import { copyTimeZone } from './time-zone';

type Phase = VmState['state'];

const NEXT: Record<Phase, Phase[]> = {
  stopped: ['starting'],
  starting: ['running', 'failed'],
  running: ['stopping', 'failed'],
  stopping: ['stopped'],
  failed: ['starting', 'stopped'],
};

export interface MachineOptions extends BootOptions {
  hostId: number;
  mountRoot: string;
}

const runRecord = z.object({
  qemu: z
    .object({
      pid: z.number(),
      accelerator,
      image: z.string(),
      configured: z.boolean(),
      flushesReachDrives: z.boolean().optional(),
    })
    .nullable(),
});

/** What the owner does with a new guest before it counts as running. */
export type Prepare<T> = (guest: Guest, step: Step, adopted: boolean) => Promise<T>;

/** QEMU's life cycle. Its owner calls start and stop one at a time. */
export class Machine extends EventEmitter<{ changed: []; crashed: [] }> {
  state: VmState = { state: 'stopped', pid: null, accelerator: null, step: null, failure: null };
  private qemu: QemuProcess | null = null;
  private guest: Guest | null = null;
  private readonly record: StateFile<z.infer<typeof runRecord>>;
  private readonly paths: Pick<Launch, 'qmpSocket' | 'agentSocket' | 'consoleLog'>;

  constructor(
    private readonly runFolder: string,
    logFolder: string,
    report: Report,
  ) {
    super();
    this.record = new StateFile(join(runFolder, 'vm.json'), runRecord, { qemu: null }, report);
    this.paths = {
      qmpSocket: join(runFolder, 'qmp.sock'),
      agentSocket: join(runFolder, 'agent.sock'),
      consoleLog: join(logFolder, 'vm.log'),
    };
  }

  get runningImage(): string | undefined {
    return this.record.value.qemu?.image;
  }

  /** False if a power cut could reorder the running guest's writes. */
  get flushesReachDrives(): boolean {
    return this.record.value.qemu?.flushesReachDrives ?? system.fsyncReachesDrive;
  }

  /** Only a socket that answers proves that QEMU lives: a recorded pid may be another program's by now. */
  async leftRunning(): Promise<boolean> {
    const socket = await connectTo(this.paths.qmpSocket);
    socket?.destroy();
    return socket !== null;
  }

  /** Adopts the VM of an earlier owner, or boots one. */
  async start<T>(options: MachineOptions, prepare: Prepare<T>): Promise<T> {
    this.moveTo('starting', { failure: null });
    const step: Step = async (title, work) => {
      this.update({ step: title });
      return work();
    };
    let adopted = false;
    let prepared: T;
    try {
      this.guest = await step('Looking for a running virtual machine', () => this.adopt());
      adopted = this.guest !== null;
      await this.guest?.learnProtocol();
      this.guest ??= await this.boot(options, step);
      const { guest } = this;
      await step('Sharing memory with the guest', () => guest.shareMemory(this.qemu?.pid ?? 0));
      prepared = await prepare(guest, step, adopted);
    } catch (error) {
      const cause = messageOf(error).replace(/\.?$/, '.');
      const message = `Poolbar could not start. Step: ${this.state.step}. Cause: ${cause} Log: ${this.paths.consoleLog}`;
      const { detail, remedy } = toFailure(error);
      const failure = new PoolbarError('start-failed', message, detail, remedy);
      // An adopted VM may be serving open files.
      if (adopted) this.guest?.disconnect();
      else await this.endQemu();
      this.moveTo('failed', { pid: null, step: null, failure: toFailure(failure) });
      throw failure;
    }
    this.moveTo('running', { step: null });
    const { qemu } = this;
    void qemu?.qmp.closed.then(() => this.qemu === qemu && this.state.state === 'running' && this.noteCrash());
    return prepared;
  }

  /** Powers off. The guest has no state of its own, so once its pools are exported nothing is left to save. */
  async stop(): Promise<void> {
    if (this.state.state === 'running') {
      this.moveTo('stopping', { step: 'Powering off' });
      await this.endQemu();
    }
    if (this.state.state !== 'stopped') this.moveTo('stopped', { pid: null, step: null, failure: null });
  }

  /** Ends QEMU, which then counts as a crash. */
  abandonHungGuest(): void {
    log('The guest does not answer, so QEMU is ended.');
    this.qemu?.qmp.execute('quit').catch(passOver('Ending a hung guest'));
  }

  /** Lets go of the VM and leaves it running for the next owner. */
  release(): void {
    this.qemu = null;
    this.guest?.disconnect();
  }

  private async adopt(): Promise<Guest | null> {
    const socket = await connectTo(this.paths.qmpSocket);
    if (!socket) return null;
    const record = this.record.value.qemu;
    this.qemu = { pid: record?.pid ?? 0, qmp: await Qmp.over(socket), flushesReachDrives: this.flushesReachDrives };
    const agent = record?.configured
      ? await regreetAgent(this.paths.agentSocket).catch(passOver('Adopting the guest', null))
      : null;
    if (!record || !agent) return this.endQemu().then(() => null);
    this.update({ pid: record.pid, accelerator: record.accelerator });
    return new Guest(this.qemu.qmp, agent, this.runFolder);
  }

  private async boot(options: MachineOptions, step: Step): Promise<Guest> {
    const guest = await bootGuest(options, step, {
      ...{ paths: this.paths, runFolder: this.runFolder },
      onLaunch: (qemu, accelerator, image) => {
        this.qemu = qemu;
        const { pid, flushesReachDrives } = qemu;
        this.record.write({ qemu: { pid, accelerator, image, configured: false, flushesReachDrives } });
        this.update({ pid, accelerator });
      },
      endQemu: () => this.endQemu(),
    });
    const now = `${Math.round(Date.now() / 1000)}`;
    await step('Configuring the guest', () =>
      Promise.all([
        guest.run(['configure', `${options.hostId}`, options.mountRoot, now], randomBytes(64)),
        guest.learnProtocol(),
        copyTimeZone(guest),
      ]),
    );
    this.record.write({ qemu: this.record.value.qemu && { ...this.record.value.qemu, configured: true } });
    return guest;
  }

  private async endQemu(): Promise<void> {
    const { qemu } = this;
    this.qemu = this.guest = null;
    if (!qemu) return;
    // QEMU may hang up before it answers. The wait below decides.
    qemu.qmp.execute('quit').catch(() => undefined);
    await within(15_000, qemu.qmp.closed, () => new Error('QEMU does not quit.')).catch((error) => {
      logError(error);
      if (qemu.pid) process.kill(qemu.pid, 'SIGKILL');
      return qemu.qmp.closed;
    });
    this.record.write({ qemu: null });
  }

  private noteCrash(): void {
    this.qemu = this.guest = null;
    const message = `The virtual machine stopped unexpectedly. Log: ${this.paths.consoleLog}`;
    this.moveTo('failed', { pid: null, failure: { code: 'guest', message, detail: lastWords(this.paths.consoleLog) } });
    this.emit('crashed');
  }

  private moveTo(phase: Phase, changes: Partial<VmState>): void {
    if (!NEXT[this.state.state].includes(phase))
      throw new Error(`The VM can't go from ${this.state.state} to ${phase}.`);
    this.update({ ...changes, state: phase });
  }

  private update(changes: Partial<VmState>): void {
    this.state = { ...this.state, ...changes };
    this.emit('changed');
  }
}
