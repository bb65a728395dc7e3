import { EventEmitter } from 'node:events';
import { homedir } from 'node:os';
import { concernsOf } from '../common/concerns';
import { messageOf } from '../common/errors';
import { renamed } from '../common/text';
import { releasedHandlers } from '../compatibility/requests';
import type { AppState } from '../contract/state';
import { Helper } from '../host/helper/client';
import { bundled } from '../platform/installation';
import { logFolder, runFolder, stateFolder } from '../platform/locations';
import { log, logError } from '../platform/log';
import { closedPoolsOf, drivesOf } from '../storage/pools/inventory';
import { KnownPools } from '../storage/pools/known-pools';
import { syncPools } from '../storage/pools/sync';
import { removeExposed } from '../storage/restore/open-copy';
import { ShareSettings } from '../storage/shares/settings';
import { StagingJournal } from '../storage/staging/journal';
import { attachedVolumes } from '../storage/volumes/attach';
import { Machine } from '../vm/machine';
import { Configuration } from './configuration';
import { HostDisks } from './host-disks';
import { BackupJobs } from './jobs/backup-jobs';
import { JobList } from './jobs/job-list';
import { Scheduler } from './jobs/scheduler';
import { Stores, type Secrets } from './jobs/stores';
import type { PassphraseSource } from './jobs/target-pools';
import { Tasks } from './jobs/tasks';
import { UnattendedBackups } from './jobs/unattended';
import { LifeCycle, type Steps } from './life-cycle/life-cycle';
import { shownVmState } from './life-cycle/phases';
import { Notices } from './notices';
import { Notifier } from './notify/notifier';
import { Readings } from './readings';
import { answerer, type Answerer } from './requests/answer';
import { storageAccess, type Handlers, type StorageAccess } from './requests/handler';
import { historyHandlers } from './requests/history-handlers';
import { momentHandlers } from './requests/moment-handlers';
import { mountHandlers } from './requests/mount-handlers';
import { notifyHandlers } from './requests/notify-handlers';
import { poolHandlers } from './requests/pool-handlers';
import { serviceHandlers } from './requests/service-handlers';
import { shareHandlers } from './requests/share-handlers';
import { vdevHandlers } from './requests/vdev-handlers';
import { guestRest, type GuestRest } from './resting';
import { openSession, type Session } from './session';
import { UnitCache } from './units';
import { Alerts } from './watch/alerts';
import { startChecks } from './watch/checks';
import { DiskHealthReadings } from './watch/disk-health';
import { watchEvents } from './watch/events';
import { watchFlushes } from './watch/failed-flushes';
import { watchGuest } from './watch/watchdog';

const LAST_SAVES_MS = 3000;
const GAVE_UP = 'gave up';

function describeRestart(session: Session | null): string {
  const isAllNfs = session?.storage.mounts.host.active.every(({ transport }) => transport === 'nfs');
  const openFiles = isAllNfs
    ? 'open files and their locks go on, after a pause of about 20 seconds. If a program reports an error, reopen its file'
    : 'programs that had files open must open them again';
  return `Its virtual machine stopped unexpectedly. Your pools are back; ${openFiles}.`;
}

/** Puts the service's parts together, and gathers the state that the tray, the window and the command all show. */
export class Service extends EventEmitter<{ state: [] }> {
  private readonly announce = (): void => void this.emit('state');
  readonly helper = new Helper(bundled('poolbar-helper'));
  readonly alerts = new Alerts();
  readonly notices = new Notices(this.announce);
  readonly tasks = new Tasks(this.announce);
  readonly lifeCycle = new LifeCycle<Session>(this.lifeCycleSteps());
  readonly readings: Readings;
  readonly notifier: Notifier;
  readonly rest: GuestRest;
  /** Checks a request from outside, and answers it. */
  readonly answer: Answerer;
  /** Only the app has a keychain. */
  passphraseOf: PassphraseSource = async () => undefined;
  secrets: Secrets | null = null;

  private readonly report = this.notices.add;
  private readonly machine = new Machine(runFolder(), logFolder(), this.report);
  private readonly configuration = new Configuration(this.report);
  private readonly known = new KnownPools(stateFolder(), this.report);
  private readonly journal = new StagingJournal(stateFolder(), this.report);
  private readonly shareSettings = new ShareSettings(stateFolder(), this.report);
  private readonly unitCache = new UnitCache(this.report);
  private readonly scheduler: Scheduler;
  private readonly stores = new Stores(() => this.secrets);
  private readonly jobs = new JobList(this.report, this.announce, this.stores);
  private readonly hostDisks = new HostDisks(this.known, this.jobs, this.announce);
  private readonly backups: BackupJobs;
  private readonly unattended: UnattendedBackups;
  private sessionsOpened = 0;

  /** `watched` says that a tray or window shows the state. */
  constructor(watched: boolean) {
    super();
    const { lifeCycle, machine, alerts, tasks, known, report, announce: onChange } = this;
    const access = storageAccess(lifeCycle, () => machine.leftRunning());
    const storage = access.started;
    const diskHealth = new DiskHealthReadings(this.helper, report, onChange);
    this.readings = new Readings(watched, () => lifeCycle.session?.storage, onChange, diskHealth);
    this.notifier = new Notifier({ alerts, report, keychain: () => this.secrets, state: () => this.state });
    this.scheduler = new Scheduler({ storage, known, alerts, report, onChange });
    this.backups = new BackupJobs({
      storage,
      tasks,
      list: this.jobs,
      stores: this.stores,
      alerts,
      heartbeats: this.notifier.heartbeats,
      startFollowers: () => this.unattended.startFollowers(),
      passphraseOf: (...key) => this.passphraseOf(...key),
    });
    this.unattended = new UnattendedBackups({ list: this.jobs, backups: this.backups, alerts });
    this.rest = guestRest({ lifeCycle, tasks, jobs: this.jobs, unattended: this.unattended, state: () => this.state });
    const answer = answerer(this.handlers(access));
    this.answer = (method, ...request) => this.rest.around(method, () => answer(method, ...request));

    machine.on('changed', onChange).on('crashed', () => lifeCycle.noteCrash());
    if (watched) this.on('state', () => this.hostDisks.follow());
    this.on('state', this.notifier.lookSoon);
    lifeCycle.on('changed', onChange);
    lifeCycle.on('recovered', () => alerts.tell('Poolbar restarted ZFS', describeRestart(lifeCycle.session)));
    lifeCycle.on('gaveUp', (cause) => {
      alerts.tellOnce(GAVE_UP, 'Poolbar has stopped', cause);
      alerts.emit('failure', { kind: 'service', name: '', error: cause });
    });
  }

  get state(): AppState {
    const { session, state } = this.lifeCycle;
    const mounts = session?.storage.mounts;
    const { vm, pools, flushesReachDrives, mountRoot } = this.rest.shown ?? {
      vm: shownVmState(this.machine.state, state),
      pools: this.readings.pools,
      flushesReachDrives: this.machine.flushesReachDrives,
      mountRoot: mounts?.root ?? null,
    };
    const port = mounts?.nfsPort;
    return {
      vm,
      flushesReachDrives,
      nfs: port ? { port } : null,
      mountRoot,
      pools,
      closedPools: closedPoolsOf(this.known.all, pools, vm.state),
      drives: drivesOf(this.known.all),
      hostDisks: this.hostDisks.all,
      revision: this.readings.revision,
      notices: this.notices.all,
      noticeTimes: this.notices.times,
      tasks: this.tasks.all,
      schedules: this.scheduler.all,
      switchedOffSchedules: this.scheduler.switchedOff,
      backups: this.jobs.all,
      attention: concernsOf(this.jobs.all, this.scheduler.all, Date.now(), pools),
      attachedVolumes: mounts ? attachedVolumes(mounts) : [],
      shares: mounts?.shares.served ?? [],
      sharingFailure: mounts?.shares.failure ?? null,
    };
  }

  async syncBeforeSleep(): Promise<void> {
    const storage = this.lifeCycle.session?.storage;
    if (!storage) return;
    try {
      await syncPools(storage);
      log('Synced for sleep');
    } catch (error) {
      this.alerts.tell('Pools were not synced before sleep', messageOf(error));
    }
  }

  private handlers(access: StorageAccess): Handlers {
    const { lifeCycle, readings, notices, tasks, helper, configuration, known, unitCache, scheduler, backups } = this;
    const current = {
      ...serviceHandlers({
        access,
        lifeCycle,
        readings,
        notices,
        tasks,
        configuration,
        alerts: this.alerts,
        state: () => this.state,
      }),
      ...shareHandlers(access, this.shareSettings, this.announce),
      ...notifyHandlers(this.notifier.destinations),
      ...mountHandlers({ access, helper, report: this.report, known, configuration, unitCache }),
      ...poolHandlers({ access, tasks, readings, jobs: this.jobs }),
      ...vdevHandlers(access),
      ...momentHandlers({ access, backups, jobs: this.jobs }, tasks),
      ...historyHandlers({
        access,
        scheduler,
        backups,
        jobs: this.jobs,
        unattended: this.unattended,
        heartbeats: this.notifier.heartbeats,
      }),
    };
    return { ...current, ...releasedHandlers({ access, backups, jobs: this.jobs, restore: current['files.restore'] }) };
  }

  private lifeCycleSteps(): Steps<Session> {
    return {
      isLeftRunning: () => this.machine.leftRunning(),
      open: (cold) => this.open(cold),
      watch: (session, signal) => this.watch(session, signal),
      close: async ({ storage }, force) => {
        this.tasks.cancelAll();
        if (force) await storage.mounts.waitUntilUnused(LAST_SAVES_MS);
        await this.unitCache.update(storage).catch(logError);
        await storage.pools.closeAll(force);
        await removeExposed().catch(logError);
      },
      async saveLostFiles({ storage: { pools } }) {
        // A forced stop can't be refused, so it tries a second place.
        await pools.saveLostFiles().catch(logError);
        await pools.saveLostFiles(undefined, homedir());
      },
      dropDeadMounts: ({ storage }) => storage.mounts.dropDead(),
      dropAllMounts: async ({ storage }) => void (await storage.mounts.withdraw(() => true, true)),
      powerOff: () => this.machine.stop(),
      letVmGo: () => this.machine.release(),
    };
  }

  private async open(cold: boolean): Promise<Session> {
    const { machine, configuration, known, journal, shareSettings, helper, report, readings } = this;
    const onRename = (from: string, to: string): void => this.followRename(from, to);
    const owner = {
      machine,
      configuration,
      known,
      journal,
      shareSettings,
      helper,
      report,
      onRename,
      onChange: readings.refreshSoon,
    };
    const session = await openSession(owner, cold);
    log(`Running with ${machine.state.accelerator}`);
    this.alerts.forget(GAVE_UP);
    // To the user, a guest that wakes is the same one.
    if (!this.rest.shown) {
      const number = ++this.sessionsOpened;
      for (const notice of session.notices) report(notice, () => this.sessionsOpened !== number);
    }
    await readings.begin(session.storage);
    return session;
  }

  private watch({ storage, adopted }: Session, signal: AbortSignal): void {
    const { alerts, readings, report, scheduler, jobs, unattended, unitCache, hostDisks } = this;
    const events = watchEvents({ ...storage, adopted, alerts, readings, report }, signal);
    watchGuest(storage.guest, () => this.machine.abandonHungGuest(), signal);
    watchFlushes({ ...storage, alerts, report }, signal);
    startChecks({ ...storage, alerts, readings, scheduler, jobs, unattended, unitCache, events, hostDisks }, signal);
  }

  private followRename(from: string, to: string): void {
    const rename = (dataset: string): string => renamed(dataset, from, to);
    this.scheduler.follow(rename);
    this.jobs.follow(rename);
  }
}
