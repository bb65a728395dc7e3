import { EventEmitter } from 'node:events';
import { coalesced, oneAtATime } from '../contract/async';
import { toFailure } from '../contract/errors';
import { bundled } from '../contract/installation';
import { logFolder, runFolder, stateFolder } from '../contract/locations';
import type { AppState, Dataset, Failure, PoolStatus, Status } from '../contract/state';
import { Helper } from '../host/helper';
import { describePools, readDatasets } from '../storage/inventory';
import { KnownPools } from '../storage/known-pools';
import type { Storage } from '../storage/storage';
import { Machine } from '../vm/machine';
import { Configuration } from './configuration';
import { log, logError } from './log';
import { Tasks } from './tasks';
import { openSession, type Session } from './session';
import { isWithin } from '../contract/text';
import { Alerts } from './alerts';
import { BackupJobs } from './backup-jobs';
import { Scheduler } from './scheduler';
import { keepTime } from './timekeeper';

/** A script's burst of commands is read back once. */
const REFRESH_DELAY_MS = 250;

/** Owns the VM and the state that the tray, the window and the command all show. */
export class Service extends EventEmitter<{ state: [] }> {
  readonly helper = new Helper(bundled('poolbar-helper'));
  readonly machine = new Machine(runFolder(), logFolder());
  readonly tasks = new Tasks(() => this.emit('state'));
  readonly configuration: Configuration;
  readonly known: KnownPools;
  readonly alerts = new Alerts();
  readonly scheduler: Scheduler;
  readonly backups: BackupJobs;
  notices: string[] = [];
  /** Only the app has a keychain. */
  passphraseOf: (poolGuid: string, dataset: string) => string | undefined = () => undefined;
  /** Ends what watches the running guest. */
  private stopWatching: () => void = () => undefined;
  private session: Session | null = null;
  private starting: Promise<Session> | null = null;
  private startFailure: Failure | null = null;
  private datasets = new Map<string, Dataset[]>();
  private stopping = 0;
  private revision = 0;
  private refreshTimer: NodeJS.Timeout | undefined;
  private readonly lifeCycle = oneAtATime();

  /** `watched` says that a tray or window shows the state, so it is kept fresh without being asked for. */
  constructor(private readonly watched: boolean) {
    super();
    const report = (problem: string): void => this.notice(problem);
    this.configuration = new Configuration(report);
    this.known = new KnownPools(stateFolder(), report);
    this.scheduler = new Scheduler(this);
    this.backups = new BackupJobs(this);
    this.machine.on('changed', () => this.emit('state'));
    this.machine.on('crashed', () => void this.recover());
  }

  get state(): AppState {
    const storage = this.session?.storage;
    // The machine is up a moment before its pools have been read.
    const vm = { ...this.machine.state };
    if (vm.state === 'running' && !storage && this.starting) vm.state = 'starting';
    return {
      vm: this.startFailure && vm.state === 'stopped' ? { ...vm, state: 'failed', failure: this.startFailure } : vm,
      nfs: storage?.nfs ? { port: storage.nfs.options.port } : null,
      mountRoot: storage?.mountRoot ?? null,
      pools: storage ? describePools(storage, this.datasets) : [],
      revision: this.revision,
      notices: this.notices,
      tasks: this.tasks.all,
      schedules: this.scheduler.all,
      backups: this.backups.all,
    };
  }

  get poolStatuses(): PoolStatus[] {
    return this.session?.storage.devices.pools ?? [];
  }

  /** Never starts the VM. */
  async status(): Promise<Status> {
    if (!this.session && this.machine.state.state === 'stopped' && (await this.machine.leftRunning()))
      await this.start();
    await this.session?.storage.devices.settle().catch(logError);
    const { vm, nfs, pools } = this.state;
    return {
      vm: { state: vm.state, pid: vm.pid, accelerator: vm.pid ? vm.accelerator : null },
      nfs,
      pools: pools.map(({ name, health, explanation, mount }) => ({
        name,
        health,
        mount,
        ...(health !== 'ONLINE' && explanation ? { cause: explanation } : {}),
      })),
    };
  }

  /** The running session. Callers that arrive together share one start, and its failure. */
  start(): Promise<Session> {
    if (this.session && !this.stopping) return Promise.resolve(this.session);
    return (this.starting ??= this.lifeCycle(async () => (this.session ??= await this.open())).finally(() => {
      this.starting = null;
      this.emit('state');
    }));
  }

  async storage(): Promise<Storage> {
    return (await this.start()).storage;
  }

  /** Unmounts, exports and powers off, in that order. */
  stop(force: boolean): Promise<void> {
    this.stopping++;
    return this.lifeCycle(async () => {
      if (!this.session && (await this.machine.leftRunning())) this.session = await this.open();
      this.tasks.cancelAll();
      await this.session?.storage.pools.closeAll(force);
      this.endSession();
      await this.machine.stop();
      log('Stopped');
    }).finally(() => this.stopping--);
  }

  /** Leaves the VM and its mounts to the next owner. */
  release(): Promise<void> {
    return this.lifeCycle(async () => {
      this.endSession();
      this.machine.release();
    });
  }

  /** ZFS may have changed. */
  changed(): void {
    if (!this.watched || this.refreshTimer) return;
    this.refreshTimer = setTimeout(() => void this.refresh(), REFRESH_DELAY_MS);
  }

  /** Reads everything, and tells lists that were fetched on demand to reload. */
  readonly refresh = coalesced(async (): Promise<void> => {
    clearTimeout(this.refreshTimer);
    this.refreshTimer = undefined;
    this.revision++;
    await this.read(true);
  });

  async read(withDatasets: boolean): Promise<void> {
    const storage = this.session?.storage;
    if (!storage) return;
    try {
      await storage.devices.settle();
      if (withDatasets) this.datasets = await readDatasets(storage, this.datasets);
    } catch (error) {
      // A pool went away between the two reads. The command that took it asks for another refresh.
      logError(error);
    }
    this.emit('state');
  }

  renamed(from: string, to: string): void {
    const rename = (dataset: string): string => (isWithin(dataset, from) ? to + dataset.slice(from.length) : dataset);
    this.scheduler.follow(rename);
    this.backups.follow(rename);
  }

  dismiss(text: string): void {
    this.notices = this.notices.filter((notice) => notice !== text);
    this.emit('state');
  }

  notice(text: string): void {
    log(text);
    if (!this.notices.includes(text)) this.notices = [...this.notices, text];
    this.emit('state');
  }

  private async open(): Promise<Session> {
    this.startFailure = null;
    try {
      const session = await openSession(this);
      log(`Running with ${this.machine.state.accelerator}`);
      this.stopWatching = keepTime(this, session.storage);
      if (session.notice) this.notice(session.notice);
      if (this.watched) this.datasets = await readDatasets(session.storage, new Map()).catch(() => new Map());
      return session;
    } catch (error) {
      logError(error);
      this.startFailure = toFailure(error);
      this.emit('state');
      throw error;
    }
  }

  private endSession(): void {
    this.stopWatching();
    this.session = null;
  }

  private async recover(): Promise<void> {
    const storage = this.session?.storage;
    this.endSession();
    await this.lifeCycle(async () => storage?.mounts.dropDead()).catch(logError);
    this.emit('state');
  }
}
