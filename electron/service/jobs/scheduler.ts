import { join } from 'node:path';
import { z } from 'zod';
import { oneAtATime } from '../../common/async';
import { messageOf, PoolbarError } from '../../common/errors';
import { poolOf } from '../../common/text';
import { schedule, type Schedule } from '../../contract/snapshots';
import { stateFolder } from '../../platform/locations';
import { StateFile, type Report } from '../../platform/state-file';
import type { HostView } from '../../storage/commands/host-view';
import type { Devices } from '../../storage/devices/devices';
import type { KnownPools } from '../../storage/pools/known-pools';
import type { OpenPools } from '../../storage/pools/open-pools';
import { runSchedule } from '../../storage/snapshots/scheduled';
import type { Zfs } from '../../storage/zfs';
import type { Alerts } from '../watch/alerts';
import { isScrubDue } from './due';

const stored = schedule.extend({
  /** So that another pool of the same name is left alone, and a renamed one is followed. */
  poolGuid: z.string(),
  lastScrubStarted: z.number(),
});
type Stored = z.infer<typeof stored>;

export interface ScheduledStorage {
  zfs: Zfs;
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

/** Automatic snapshots and scrubs. */
export class Scheduler {
  private readonly file: StateFile<{ schedules: Stored[] }>;
  private readonly exclusively = oneAtATime();

  constructor(private readonly needs: Needs) {
    const schema = z.object({ schedules: z.array(stored) });
    this.file = new StateFile(join(stateFolder(), 'schedules.json'), schema, { schedules: [] }, needs.report);
  }

  get all(): Schedule[] {
    return this.current.map((each) => schedule.parse(each));
  }

  async set(wanted: Schedule): Promise<void> {
    const { zfs, devices } = await this.needs.storage();
    if (!/^[A-Za-z][^@#]*$/.test(wanted.dataset))
      throw new PoolbarError('invalid', `${wanted.dataset} is not a dataset.`);
    await zfs.run(['zfs', 'list', wanted.dataset]);
    const poolGuid = devices.pools.find(({ name }) => name === poolOf(wanted.dataset))?.guid ?? '';
    const earlier = this.current.find(({ dataset }) => dataset === wanted.dataset);
    this.replace(wanted.dataset, { ...wanted, poolGuid, lastScrubStarted: earlier?.lastScrubStarted ?? 0 });
  }

  /** Its snapshots stay. */
  remove(dataset: string): void {
    if (!this.current.some((each) => each.dataset === dataset))
      throw new PoolbarError('missing', `${dataset} has no schedule.`);
    this.replace(dataset, null);
  }

  /** Schedules move with a dataset that is renamed. */
  follow(rename: (dataset: string) => string): void {
    this.file.write({ schedules: this.current.map((each) => ({ ...each, dataset: rename(each.dataset) })) });
  }

  /** Does what is due, and says what that was. One schedule that fails stops no other. */
  runDue(storage: ScheduledStorage): Promise<{ done: string[]; failed: string[] }> {
    return this.exclusively(async () => {
      const done: string[] = [];
      const failed: string[] = [];
      const writable = (guid: string): boolean =>
        storage.devices.pools.some((pool) => pool.guid === guid && pool.health !== 'SUSPENDED') &&
        !this.needs.known.find(guid)?.readOnly;
      for (const each of this.current.filter(({ poolGuid }) => writable(poolGuid))) {
        try {
          const result = await runSchedule(storage.zfs, each, this.current);
          done.push(...result.done, ...(result.thinned ? [result.thinned] : []));
          if (result.thinned) this.needs.alerts.tell('Old snapshots were removed', result.thinned);
          if (await this.scrubIfDue(storage, each)) done.push(`Started a scrub of ${poolOf(each.dataset)}`);
        } catch (error) {
          failed.push(`${each.dataset}: ${messageOf(error)}`);
          this.needs.alerts.tellOnce(
            `schedule ${each.dataset}`,
            `The schedule of ${each.dataset} failed`,
            messageOf(error),
          );
        }
      }
      if (done.length > 0) storage.hostView.announceChange();
      return { done, failed };
    });
  }

  private async scrubIfDue({ devices, zfs, pools }: ScheduledStorage, each: Stored): Promise<boolean> {
    const pool = devices.pools.find(({ guid }) => guid === each.poolGuid);
    if (!pool || !isScrubDue(each.scrub, pool.work, each.lastScrubStarted, Date.now())) return false;
    await zfs.run(['zpool', 'scrub', pool.name]);
    await pools.reconcile();
    const now = this.current.find(({ dataset }) => dataset === each.dataset);
    if (now) this.replace(now.dataset, { ...now, lastScrubStarted: Date.now() });
    return true;
  }

  private get current(): Stored[] {
    return this.file.value.schedules.map((each) => {
      const pool = this.needs.known.find(each.poolGuid)?.name ?? poolOf(each.dataset);
      return { ...each, dataset: pool + each.dataset.slice(poolOf(each.dataset).length) };
    });
  }

  private replace(dataset: string, replacement: Stored | null): void {
    const others = this.current.filter((each) => each.dataset !== dataset);
    this.file.write({ schedules: replacement ? [...others, replacement] : others });
    this.needs.onChange();
  }
}
