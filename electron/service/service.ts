import { EventEmitter } from 'node:events';
import { coalesced, oneAtATime, within } from '../common/async';
import { messageOf, PoolbarError, toFailure } from '../common/errors';
import { bundled } from '../platform/installation';
import { logFolder, runFolder, stateFolder } from '../platform/locations';
import type { AppState, Dataset, Failure, PoolStatus, Status } from '../contract/state';
import { Helper } from '../host/helper';
import { describePools, readDatasets } from '../storage/pools/inventory';
import { KnownPools } from '../storage/pools/known-pools';
import type { Storage } from '../storage/storage';
import { Machine } from '../vm/machine';
import { Configuration } from './configuration';
import { log, logError } from '../platform/log';
import { Tasks } from './jobs/tasks';
import { openSession, type Session } from './session';
import { isWithin } from '../common/text';
import { Alerts } from './watch/alerts';
import { BackupJobs } from './jobs/backup-jobs';
import { Scheduler } from './jobs/scheduler';
import { updateUnitCache } from './units';
import { startWatchers } from './watch/watchers';
import { NEARLY_FULL } from '../common/health';
import { OLDER_GUEST } from './process/upgrade';
import { statusOf } from './status';

/** A script's burst of commands is read back once. */
const REFRESH_DELAY_MS = 250;
const FORCED_STOP_MS = 60_000;
const STATUS_MS = 5000;
/** A VM that crashes sooner than this after its start counts as crashing again. */
const STABLE_MS = 120_000;
const MAX_QUICK_CRASHES = 3;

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
  private watchers = new AbortController();
  private startedAt = 0;
  private quickCrashes = 0;
  /** True from a crash until the VM is back, or given up on. */
  isRecovering = false;
  private session: Session | null = null;
  private starting: Promise<Session> | null = null;
  private startFailure: Failure | null = null;
  private datasets = new Map<string, Dataset[]>();
  private stopping = 0;
  private shuttingDown = false;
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
      vm:
        this.startFailure && (vm.state === 'stopped' || vm.state === 'failed')
          ? { ...vm, state: 'failed', failure: this.startFailure }
          : vm,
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

  /** Changes when the app sees a pool fill up, so that the user is told without delay. */
  get nearlyFull(): string {
    return [...this.datasets.values()]
      .map(([root]) => root && root.used / (root.used + root.available) >= NEARLY_FULL)
      .join();
  }

  get poolStatuses(): PoolStatus[] {
    return this.session?.storage.devices.pools ?? [];
  }

  /** Never starts the VM. */
  async status(): Promise<Status> {
    if (!this.session && this.machine.state.state === 'stopped' && (await this.machine.leftRunning()))
      await this.start();
    // When ZFS does not answer, what was last known is better than no answer.
    await within(STATUS_MS, this.read(false), () => new Error('ZFS is slow to answer.')).catch(logError);
    return statusOf(this.state);
  }

  /** The running session. Callers that arrive together share one start, and its failure. */
  start(cold = false): Promise<Session> {
    if (this.shuttingDown) return Promise.reject(new PoolbarError('interrupted', 'Poolbar is quitting.'));
    if (this.session && !this.stopping) return Promise.resolve(this.session);
    return (this.starting ??= this.lifeCycle(async () => (this.session ??= await this.open(cold))).finally(() => {
      this.starting = null;
      this.emit('state');
    }));
  }

  async storage(): Promise<Storage> {
    return (await this.start()).storage;
  }

  runningStorage(): Storage {
    if (!this.session || this.stopping) throw new PoolbarError('interrupted', 'ZFS is not running.');
    return this.session.storage;
  }

  /** Stops for good: a request that waits behind it does not start the VM again. */
  async shutDown(force: boolean): Promise<void> {
    this.shuttingDown = true;
    await this.stop(force).catch((error) => {
      this.shuttingDown = false;
      throw error;
    });
  }

  /** Unmounts, exports and powers off, in that order. */
  stop(force: boolean): Promise<void> {
    this.stopping++;
    return this.lifeCycle(async () => {
      if (!this.session && (await this.machine.leftRunning())) this.session = await this.open();
      this.tasks.cancelAll();
      this.startFailure = null;
      if (this.session) await this.closePools(this.session.storage, force);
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

  async beforeSleep(): Promise<void> {
    await this.session?.storage.pools.sync().catch(logError);
    log('Synced for sleep');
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

  private async open(cold = false): Promise<Session> {
    this.startFailure = null;
    try {
      const session = await openSession(this, cold);
      log(`Running with ${this.machine.state.accelerator}`);
      this.startedAt = performance.now();
      this.watch(session.storage);
      this.dismiss(OLDER_GUEST);
      for (const notice of session.notices) this.notice(notice);
      if (this.watched) this.datasets = await readDatasets(session.storage, new Map()).catch(() => new Map());
      return session;
    } catch (error) {
      logError(error);
      this.startFailure = toFailure(error);
      this.emit('state');
      throw error;
    }
  }

  private watch(storage: Storage): void {
    this.watchers = new AbortController();
    startWatchers(this, storage, this.watchers.signal);
  }

  private endSession(): void {
    this.watchers.abort();
    this.session = null;
  }

  private async closePools(storage: Storage, force: boolean): Promise<void> {
    // Otherwise a hook or a schedule could start the VM again.
    this.watchers.abort();
    const closing = updateUnitCache(storage)
      .catch(logError)
      .then(() => storage.pools.closeAll(force));
    try {
      await (force ? within(FORCED_STOP_MS, closing, () => new Error('The pools did not close in time.')) : closing);
    } catch (error) {
      if (!force) throw (this.watch(storage), error);
      // ZFS is consistent on disk at every moment, so powering off loses nothing that it acknowledged.
      logError(error);
      await storage.mounts.withdraw(() => true, true);
    }
  }

  private async recover(): Promise<void> {
    const storage = this.session?.storage;
    this.isRecovering = true;
    this.endSession();
    this.quickCrashes = performance.now() - this.startedAt < STABLE_MS ? this.quickCrashes + 1 : 1;
    await this.lifeCycle(async () => storage?.mounts.dropDead()).catch(logError);
    try {
      if (this.quickCrashes >= MAX_QUICK_CRASHES) {
        this.quickCrashes = 0;
        throw new Error(
          `The virtual machine stopped ${MAX_QUICK_CRASHES} times in a row, so it is not restarted again. See the logs in ${logFolder()}.`,
        );
      }
      await this.start();
      this.alerts.tell(
        'Poolbar restarted ZFS',
        'Its virtual machine stopped unexpectedly. Your pools are back; programs that had files open must open them again.',
      );
    } catch (error) {
      // Programs must not wait on an NFS mount whose server is not coming back.
      await this.lifeCycle(async () => void (this.session ?? (await storage?.mounts.withdraw(() => true, true)))).catch(
        logError,
      );
      this.startFailure = toFailure(error);
      this.alerts.tell('Poolbar has stopped', messageOf(error));
    }
    this.isRecovering = false;
    this.emit('state');
  }
}
