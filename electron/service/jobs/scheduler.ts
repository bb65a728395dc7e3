import { join } from 'node:path';
import { z } from 'zod';
import { oneAtATime } from '../../common/async';
import { messageOf, PoolbarError } from '../../common/errors';
import { stateFolder } from '../../platform/locations';
import { schedule, type Schedule } from '../../contract/snapshots';
import { StateFile } from '../../platform/state-file';
import { poolOf } from '../../common/text';
import { runSchedule, scrubIfDue } from '../../storage/snapshots/scheduled';
import type { Storage } from '../../storage/storage';
import type { Service } from '../service';

const stored = schedule.extend({
  /** So that another pool of the same name is left alone, and a renamed one is followed. */
  poolGuid: z.string(),
  lastScrubStarted: z.number(),
});
type Stored = z.infer<typeof stored>;

/** Automatic snapshots and scrubs. */
export class Scheduler {
  private readonly file: StateFile<{ schedules: Stored[] }>;
  private readonly exclusively = oneAtATime();

  constructor(private readonly service: Service) {
    const schema = z.object({ schedules: z.array(stored) });
    this.file = new StateFile(join(stateFolder(), 'schedules.json'), schema, { schedules: [] }, (problem) =>
      service.notice(problem),
    );
  }

  get all(): Schedule[] {
    return this.current.map((each) => schedule.parse(each));
  }

  async set(wanted: Schedule): Promise<void> {
    const { zfs, devices } = await this.service.storage();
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
  runDue(storage: Storage): Promise<{ done: string[]; failed: string[] }> {
    return this.exclusively(async () => {
      const [done, failed]: [string[], string[]] = [[], []];
      const writable = (guid: string): boolean =>
        storage.devices.pools.some((pool) => pool.guid === guid && pool.health !== 'SUSPENDED') &&
        !storage.known.find(guid)?.readOnly;
      for (const each of this.current.filter(({ poolGuid }) => writable(poolGuid))) {
        try {
          const result = await runSchedule(storage, each, this.current);
          done.push(...result.done, ...(result.thinned ? [result.thinned] : []));
          if (result.thinned) this.service.alerts.tell('Old snapshots were removed', result.thinned);
          if (await scrubIfDue(storage, each, each.lastScrubStarted)) {
            done.push(`Started a scrub of ${poolOf(each.dataset)}`);
            await storage.devices.settle();
            const now = this.current.find(({ dataset }) => dataset === each.dataset);
            if (now) this.replace(now.dataset, { ...now, lastScrubStarted: Date.now() });
          }
        } catch (error) {
          failed.push(`${each.dataset}: ${messageOf(error)}`);
          this.service.alerts.tellOnce(
            `schedule ${each.dataset}`,
            `The schedule of ${each.dataset} failed`,
            messageOf(error),
          );
        }
      }
      if (done.length > 0) storage.changed();
      return { done, failed };
    });
  }

  private get current(): Stored[] {
    return this.file.value.schedules.map((each) => {
      const pool = this.service.known.find(each.poolGuid)?.name ?? poolOf(each.dataset);
      return { ...each, dataset: pool + each.dataset.slice(poolOf(each.dataset).length) };
    });
  }

  private replace(dataset: string, replacement: Stored | null): void {
    const others = this.current.filter((each) => each.dataset !== dataset);
    this.file.write({ schedules: replacement ? [...others, replacement] : others });
    this.service.emit('state');
  }
}
