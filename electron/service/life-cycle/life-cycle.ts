import { EventEmitter } from 'node:events';
import { oneAtATime, within } from '../../common/async';
import { messageOf, PoolbarError, toFailure } from '../../common/errors';
import { logFolder } from '../../platform/locations';
import { log, logError } from '../../platform/log';
import { checkTransition, countCrash, MAX_QUICK_CRASHES, type State } from './phases';

export const FORCED_STOP_MS = 60_000;

/** The work behind the life cycle's decisions. */
export interface Steps<Session> {
  /** Whether an earlier owner left a VM behind. */
  isLeftRunning(): Promise<boolean>;
  /** Boots or adopts the VM, and opens the pools. */
  open(cold: boolean): Promise<Session>;
  /** Reacts to events and the clock until the signal fires. */
  watch(session: Session, signal: AbortSignal): void;
  /** Unmounts and exports. It throws when something is in use. */
  close(session: Session, force: boolean): Promise<void>;
  /** Drops the mounts that can't outlive their guest. */
  saveLostFiles(session: Session): Promise<void>;
  dropDeadMounts(session: Session): Promise<void>;
  dropAllMounts(session: Session): Promise<void>;
  powerOff(): Promise<void>;
  /** Disconnects, and leaves the VM running. */
  letVmGo(): void;
}

/** Starts, stops and recovers the one session, a step at a time. */
export class LifeCycle<Session> extends EventEmitter<{ changed: []; recovered: []; gaveUp: [cause: string] }> {
  state: State<Session> = { phase: 'stopped' };
  private readonly inTurn = oneAtATime();
  private watchers = new AbortController();
  private sharedStart: Promise<Session> | null = null;
  private waitingStops = 0;
  private isQuitting = false;
  private isGuestLost = false;
  private startedAt = 0;
  private quickCrashes = 0;

  constructor(private readonly steps: Steps<Session>) {
    super();
  }

  /** The session while there is one, even if it is being closed. */
  get session(): Session | null {
    return 'session' in this.state ? this.state.session : null;
  }

  /** The session, unless a stop is under way or waiting. */
  get usableSession(): Session | null {
    return this.waitingStops === 0 ? this.session : null;
  }

  /** Callers that arrive together share one start, and its failure. */
  start(cold = false): Promise<Session> {
    if (this.isQuitting) return Promise.reject(new PoolbarError('interrupted', 'Poolbar is quitting.'));
    if (this.usableSession) return Promise.resolve(this.usableSession);
    this.sharedStart ??= this.inTurn(() => this.ensureRunning(cold)).finally(() => (this.sharedStart = null));
    return this.sharedStart;
  }

  /** Unmounts, exports and powers off, in that order. */
  async stop(force: boolean): Promise<void> {
    this.waitingStops++;
    try {
      await this.inTurn(() => this.stopNow(force));
    } finally {
      this.waitingStops--;
    }
  }

  /** Stops for good: a request that comes after it does not start the VM again. */
  async shutDown(force: boolean): Promise<void> {
    this.isQuitting = true;
    try {
      await this.stop(force);
    } catch (error) {
      this.isQuitting = false;
      throw error;
    }
  }

  /** Leaves the VM and its mounts to the next owner. */
  release(): Promise<void> {
    return this.inTurn(async () => {
      if (this.state.phase === 'released') return;
      this.moveTo({ phase: 'released' });
      this.steps.letVmGo();
    });
  }

  /** QEMU has exited by itself. During a start or a stop, the recovery waits for that to end. */
  noteCrash(): void {
    this.isGuestLost = true;
    if (this.state.phase !== 'running') return;
    this.quickCrashes = countCrash(this.quickCrashes, performance.now() - this.startedAt);
    this.moveTo({ phase: 'recovering', lost: this.state.session });
    this.inTurn(() => this.recover()).catch(logError);
  }

  private async ensureRunning(cold: boolean): Promise<Session> {
    await this.recover();
    if (this.session) return this.session;
    this.moveTo({ phase: 'starting' });
    try {
      return await this.open(cold);
    } catch (error) {
      logError(error);
      this.moveTo({ phase: 'failed', failure: toFailure(error), afterCrash: false });
      throw error;
    }
  }

  private async open(cold: boolean): Promise<Session> {
    this.isGuestLost = false;
    const session = await this.steps.open(cold);
    this.startedAt = performance.now();
    this.runWith(session);
    return session;
  }

  private runWith(session: Session): void {
    this.moveTo({ phase: 'running', session });
    if (this.isGuestLost) return this.noteCrash();
    this.watchers = new AbortController();
    this.steps.watch(session, this.watchers.signal);
  }

  private async stopNow(force: boolean): Promise<void> {
    if (this.state.phase === 'released') return;
    if (this.state.phase === 'recovering') await this.steps.dropAllMounts(this.state.lost);
    else if (!this.session && (await this.steps.isLeftRunning())) await this.ensureRunning(false);
    if (this.state.phase === 'running') await this.close(this.state.session, force);
    try {
      await this.steps.powerOff();
    } finally {
      this.moveTo({ phase: 'stopped' });
    }
    log('Stopped');
  }

  private async close(session: Session, force: boolean): Promise<void> {
    this.moveTo({ phase: 'stopping', session });
    if (force) return this.closeByForce(session);
    try {
      await this.steps.close(session, false);
    } catch (error) {
      this.runWith(session);
      throw error;
    }
  }

  private async closeByForce(session: Session): Promise<void> {
    // Saving lost files may take longer than the pools get to close.
    await this.steps.saveLostFiles(session).catch(logError);
    try {
      await within(
        FORCED_STOP_MS,
        this.steps.close(session, true),
        () => new Error('The pools did not close in time.'),
      );
    } catch (error) {
      // ZFS is consistent on disk at every moment, so powering off loses nothing that it acknowledged.
      logError(error);
      await this.steps.dropAllMounts(session).catch(logError);
    }
  }

  private async recover(): Promise<void> {
    if (this.state.phase !== 'recovering') return;
    const { lost } = this.state;
    await this.steps.dropDeadMounts(lost).catch(logError);
    try {
      this.checkNotCrashingOften();
      await this.open(false);
      this.emit('recovered');
    } catch (error) {
      logError(error);
      // Programs must not wait on an NFS mount whose server is not coming back.
      await this.steps.dropAllMounts(lost).catch(logError);
      this.moveTo({ phase: 'failed', failure: toFailure(error), afterCrash: true });
      this.emit('gaveUp', messageOf(error));
    }
  }

  private checkNotCrashingOften(): void {
    if (this.quickCrashes < MAX_QUICK_CRASHES) return;
    this.quickCrashes = 0;
    const what = `The virtual machine stopped ${MAX_QUICK_CRASHES} times in a row, so it is not restarted again.`;
    throw new PoolbarError('guest', `${what} See the logs in ${logFolder()}.`);
  }

  private moveTo(state: State<Session>): void {
    checkTransition(this.state.phase, state.phase);
    // Otherwise a hook or a schedule could start the VM again.
    if (state.phase !== 'running') this.watchers.abort();
    this.state = state;
    this.emit('changed');
  }
}
