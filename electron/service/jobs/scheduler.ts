import { join } from 'node:path';
import { z } from 'zod';
import { oneAtATime } from '../../common/async';
import { messageOf, PoolbarError } from '../../common/errors';
import { takesSnapshots } from '../../common/snapshots/retention';
import { renamed } from '../../common/text';
import { poolOf } from '../../common/zfs-names';
import { scheduleState, type Coverage, type Schedule, type ScheduleState } from '../../contract/schedules';
import type { PoolStatus } from '../../contract/state';
import { stateFolder } from '../../platform/locations';
import { StateFile, type Report } from '../../platform/state-file';
import type { HostView } from '../../storage/commands/host-view';
import type { Devices } from '../../storage/devices/devices';
import { checkIsNoCopy, copiesIn } from '../../storage/pools/copies';
import type { KnownPools } from '../../storage/pools/known-pools';
import type { OpenPools } from '../../storage/pools/open-pools';
import { previewRemovals, prune, type ScheduleNeeds } from '../../storage/snapshots/prune';
import { coveredBy, dueDatasets, readHistories, takeDue } from '../../storage/snapshots/schedule';
import type { Alerts } from '../watch/alerts';
import { isScrubDue } from './due';
import { betweenUserCommands, checkExclusions, given } from './user-commands';

const stored = scheduleState.extend({
  /** The pool's GUID lets a schedule follow a rename, and leave another pool of the same name alone. */
  poolGuid: z.string(),
  lastScrubStarted: z.number(),
  honoursOptOut: z.boolean().optional(),
});
type Stored = z.infer<typeof stored>;

/** Schedules that are off have a list of their own, so that 0.1 never runs them. */
const storedLists = z.object({ schedules: z.array(stored), switchedOff: z.array(stored).optional() });

const alertSubject = (dataset: string): string => `schedule ${dataset}`;

export interface ScheduledStorage extends ScheduleNeeds {
  devices: Devices;
  pools: OpenPools;
  hostView: HostView;
}

interface Needs {
  storage(): Promise<ScheduledStorage>;
  known: KnownPools;
  alerts: Alerts;
  report: Report;
  onChange(): void;
}

interface RunReport {
  done: string[];
  failed: string[];
}

/** Automatic snapshots and scrubs. */
export class Scheduler {
  private readonly file: StateFile<z.infer<typeof storedLists>>;
  /** One queue for each pool, so that a pool that hangs holds up no other. By name, since a GUID can change amid a run. */
  private readonly queues = new Map<string, ReturnType<typeof oneAtATime>>();

  constructor(private readonly needs: Needs) {
    this.file = new StateFile(join(stateFolder(), 'schedules.json'), storedLists, { schedules: [] }, needs.report);
  }

  /** The schedules that run. */
  get all(): ScheduleState[] {
    return this.current.filter(({ off }) => !off).map((each) => scheduleState.parse(each));
  }

  get switchedOff(): ScheduleState[] {
    return this.current.filter(({ off }) => off).map((each) => scheduleState.parse(each));
  }

  async set(wanted: Schedule): Promise<void> {
    const { zfs, devices } = await this.needs.storage();
    if (!/^[A-Za-z][^@#]*$/.test(wanted.dataset))
      throw new PoolbarError('invalid', `${wanted.dataset} is not a dataset.`);
    await checkIsNoCopy(zfs, wanted.dataset, 'only its backup gives it snapshots');
    const earlier = this.named(wanted.dataset);
    await checkExclusions(
      zfs,
      wanted.dataset,
      wanted.exclude?.filter((name) => !earlier?.exclude?.includes(name)),
    );
    const poolGuid = devices.pools.find(({ name }) => name === poolOf(wanted.dataset))?.guid ?? '';
    this.write([
      ...this.current.filter(({ dataset }) => dataset !== wanted.dataset),
      { ...this.merged(wanted), poolGuid },
    ]);
  }

  async preview(wanted: Schedule): Promise<string[]> {
    return previewRemovals((await this.needs.storage()).zfs, this.merged(wanted), this.current);
  }

  /** Says which schedule takes the snapshots of each dataset, by the same rules as a run. */
  async coverage(pool: string): Promise<Coverage[]> {
    const { zfs } = await this.needs.storage();
    await zfs.checkNotSuspended(pool, 'it can’t take snapshots');
    const { all, copies } = await copiesIn(zfs, pool);
    const scheduleOf = new Map<string, string>();
    const schedules = this.current;
    for (const schedule of schedules.filter((each) => !each.off && takesSnapshots(each))) {
      if (!all.includes(schedule.dataset) || copies.has(schedule.dataset)) continue;
      for (const dataset of await coveredBy(zfs, schedule, schedules)) scheduleOf.set(dataset, schedule.dataset);
    }
    return all.map((dataset) => ({ dataset, schedule: scheduleOf.get(dataset) ?? null, isCopy: copies.has(dataset) }));
  }

  /** Switches a schedule off. Its datasets stay out of any schedule above it, whose counts could be shorter. */
  switchOff(dataset: string): void {
    if (!this.named(dataset)) throw new PoolbarError('missing', `${dataset} has no schedule.`);
    this.note(dataset, { off: true, lastError: null });
  }

  /** Removes a schedule. Its snapshots stay. */
  remove(dataset: string): void {
    if (!this.named(dataset)) throw new PoolbarError('missing', `${dataset} has no schedule.`);
    this.write(this.current.filter((each) => each.dataset !== dataset));
  }

  /** Schedules move with a dataset that is renamed. */
  follow(rename: (dataset: string) => string): void {
    this.write(
      this.current.map((each) => ({ ...each, dataset: rename(each.dataset), exclude: each.exclude?.map(rename) })),
    );
  }

  /** Does what is due, and says what that was. One schedule that fails stops no other. */
  runDue(storage: ScheduledStorage): Promise<RunReport> {
    return this.run(storage, this.current);
  }

  /** Tries a pool's failed schedules again, for when the cause may have gone. */
  retryFailed(storage: ScheduledStorage, guid: string): Promise<RunReport> {
    const failed = this.current.filter(
      ({ lastError, poolGuid }) => lastError && this.needs.known.find(poolGuid)?.guid === guid,
    );
    return this.run(storage, failed);
  }

  private async run(storage: ScheduledStorage, schedules: Stored[]): Promise<RunReport> {
    const runs = schedules.map(({ dataset }) => {
      const inTurn = this.queues.get(poolOf(dataset)) ?? oneAtATime();
      this.queues.set(poolOf(dataset), inTurn);
      return inTurn(() => this.runOne(storage, dataset));
    });
    const reports = await Promise.all(runs);
    const done = reports.flatMap((each) => each.done);
    if (done.length > 0) storage.hostView.announceChange();
    return { done, failed: reports.flatMap((each) => each.failed) };
  }

  private async runOne(storage: ScheduledStorage, dataset: string): Promise<RunReport> {
    const schedule = this.named(dataset);
    const report: RunReport = { done: [], failed: [] };
    if (!schedule || schedule.off) return report;
    const known = this.needs.known.find(schedule.poolGuid);
    const pool = storage.devices.pools.find(({ guid }) => guid === known?.guid);
    if (!pool && known && !known.open) {
      // The user ejected it, so it only needs attention once it is overdue.
      this.note(dataset, { lastRun: schedule.lastRun ?? Date.now() });
      return { done: [], failed: [`${dataset}: Its pool is not open.`] };
    }
    try {
      if (!pool) throw new PoolbarError('missing', 'Its pool is missing.');
      if (known?.readOnly) throw new PoolbarError('refused', 'Its pool is open read-only.');
      await storage.zfs.checkNotSuspended(pool.name, 'it can’t take snapshots');
      await this.keepSnapshots(storage, schedule, report);
      if (await this.scrubIfDue(storage, schedule, pool)) report.done.push(`Started a scrub of ${pool.name}`);
    } catch (error) {
      report.failed.push(messageOf(error));
    }
    const lastError = report.failed.join(' ') || null;
    this.note(dataset, lastError ? { lastError } : { lastError, lastRun: Date.now() });
    if (lastError) {
      this.needs.alerts.tellOnce(alertSubject(dataset), `The schedule of ${dataset} failed`, lastError);
      this.needs.alerts.emit('failure', { kind: 'schedule', name: dataset, error: lastError });
    }
    return { done: report.done, failed: report.failed.map((cause) => `${dataset}: ${cause}`) };
  }

  /** A pool that is too full for a snapshot is still pruned, and then gets another try. */
  private async keepSnapshots(storage: ScheduledStorage, schedule: Stored, report: RunReport): Promise<void> {
    const { zfs } = storage;
    const histories = await readHistories(zfs, schedule, this.current);
    const takeAndPrune = async (): Promise<void> => {
      let taken = await takeDue(zfs, schedule, histories);
      const { done, failures, thinned } = await prune(storage, schedule, histories);
      report.done.push(...taken.done, ...done, ...(thinned ? [thinned] : []));
      if (thinned) this.needs.alerts.tell('Old snapshots were removed', thinned);
      if (taken.failures.length > 0 && (done.length > 0 || thinned)) {
        await zfs.run(['zpool', 'wait', '-t', 'free', poolOf(schedule.dataset)]);
        taken = await takeDue(zfs, schedule, await readHistories(zfs, schedule, this.current));
        report.done.push(...taken.done);
      }
      const all = [...taken.failures, ...failures];
      if (all.length > 0) throw new PoolbarError('zfs', all.join(' '));
    };
    const isDue = dueDatasets(histories, schedule, Date.now()).length > 0;
    await (isDue ? betweenUserCommands(schedule, schedule.dataset, takeAndPrune) : takeAndPrune()).catch((error) =>
      report.failed.push(messageOf(error)),
    );
  }

  private async scrubIfDue(
    { zfs, pools }: ScheduledStorage,
    schedule: Stored,
    { name, work }: PoolStatus,
  ): Promise<boolean> {
    if (!isScrubDue(schedule.scrub, work, schedule.lastScrubStarted, Date.now())) return false;
    await zfs.run(['zpool', 'scrub', name]);
    await pools.reconcile();
    this.note(schedule.dataset, { lastScrubStarted: Date.now() });
    return true;
  }

  /** What a request leaves out stays as it was. */
  private merged(wanted: Schedule): Stored {
    const fresh = { poolGuid: '', lastScrubStarted: 0, honoursOptOut: true, lastRun: Date.now() };
    const { off, ...earlier } = this.named(wanted.dataset) ?? { ...fresh, off: false };
    // The time for which it was off does not make it overdue.
    return { ...earlier, ...(off && { lastRun: Date.now(), lastError: null }), ...given(wanted) };
  }

  private get current(): Stored[] {
    const { schedules, switchedOff = [] } = this.file.value;
    return [...schedules, ...switchedOff].map((each) => {
      const pool = this.needs.known.find(each.poolGuid)?.name ?? poolOf(each.dataset);
      const rename = (name: string): string => renamed(name, poolOf(each.dataset), pool);
      return { ...each, dataset: rename(each.dataset), exclude: each.exclude?.map(rename) };
    });
  }

  private named(dataset: string): Stored | undefined {
    return this.current.find((each) => each.dataset === dataset);
  }

  private note(dataset: string, changes: Partial<Stored>): void {
    this.write(this.current.map((each) => (each.dataset === dataset ? { ...each, ...changes } : each)));
  }

  private write(schedules: Stored[]): void {
    const before = this.current;
    const running = schedules.filter(({ off }) => !off);
    const switchedOff = schedules.filter(({ off }) => off);
    this.file.write({ schedules: running, ...(switchedOff.length > 0 && { switchedOff }) });
    for (const { dataset } of before)
      if (!running.some((each) => each.dataset === dataset && each.lastError))
        this.needs.alerts.forget(alertSubject(dataset));
    this.needs.onChange();
  }
}
