import { join } from 'node:path';
import { z } from 'zod';
import { oneAtATime } from '../../common/async';
import { messageOf, PoolbarError } from '../../common/errors';
import { poolOf, renamed } from '../../common/text';
import { scheduleState, type Schedule, type ScheduleState } from '../../contract/snapshots';
import type { PoolStatus } from '../../contract/state';
import { stateFolder } from '../../platform/locations';
import { StateFile, type Report } from '../../platform/state-file';
import type { HostView } from '../../storage/commands/host-view';
import type { Devices } from '../../storage/devices/devices';
import { checkIsNoCopy } from '../../storage/pools/copies';
import type { KnownPools } from '../../storage/pools/known-pools';
import type { OpenPools } from '../../storage/pools/open-pools';
import {
  dueDatasets,
  previewRemovals,
  prune,
  readHistories,
  takeDue,
  type ScheduleNeeds,
} from '../../storage/snapshots/scheduled';
import type { Alerts } from '../watch/alerts';
import { isScrubDue } from './due';
import { betweenUserCommands, checkExclusions, given } from './user-commands';

const stored = scheduleState.extend({
  /** So that another pool of the same name is left alone, and a renamed one is followed. */
  poolGuid: z.string(),
  lastScrubStarted: z.number(),
  honoursOptOut: z.boolean().optional(),
});
type Stored = z.infer<typeof stored>;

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
  private readonly file: StateFile<{ schedules: Stored[] }>;
  /** One queue for each pool, so that a pool that hangs holds up no other. */
  private readonly queues = new Map<string, ReturnType<typeof oneAtATime>>();

  constructor(private readonly needs: Needs) {
    const schema = z.object({ schedules: z.array(stored) });
    this.file = new StateFile(join(stateFolder(), 'schedules.json'), schema, { schedules: [] }, needs.report);
  }

  get all(): ScheduleState[] {
    return this.current.map((each) => scheduleState.parse(each));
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

  /** Its snapshots stay. */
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
  async runDue(storage: ScheduledStorage): Promise<RunReport> {
    const runs = this.current.map(({ dataset, poolGuid }) => {
      const inTurn = this.queues.get(poolGuid) ?? oneAtATime();
      this.queues.set(poolGuid, inTurn);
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
    if (!schedule) return report;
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
    if (lastError) this.needs.alerts.tellOnce(`schedule ${dataset}`, `The schedule of ${dataset} failed`, lastError);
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
    return { ...(this.named(wanted.dataset) ?? fresh), ...given(wanted) };
  }

  private get current(): Stored[] {
    return this.file.value.schedules.map((each) => {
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
    this.file.write({ schedules });
    this.needs.onChange();
  }
}
