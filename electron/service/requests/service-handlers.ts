import { resolve } from 'node:path';
import { within } from '../../common/async';
import { messageOf, PoolbarError, toFailure } from '../../common/errors';
import { formatSize } from '../../common/format';
import { isStaged } from '../../common/staged-names';
import { lines } from '../../common/text';
import { poolOf } from '../../common/zfs-names';
import type { Dataset } from '../../contract/datasets';
import type { AppState, Settings } from '../../contract/state';
import { physicalPath } from '../../host/files/paths';
import { passOver } from '../../platform/log';
import { listEach } from '../../storage/catalog/listings';
import { checkCoversNoSystemFolder } from '../../storage/commands/altroot';
import { maxMemoryMb, overrides, type Configuration } from '../configuration';
import type { Tasks } from '../jobs/tasks';
import type { LifeCycle } from '../life-cycle/life-cycle';
import type { Notices } from '../notices';
import type { Readings } from '../readings';
import type { Session } from '../session';
import type { Alerts } from '../watch/alerts';
import { listEvents } from '../watch/event-log';
import { alertOnHealth, alertOnSpace } from '../watch/pool-alerts';
import type { HandlersOf, StorageAccess } from './handler';
import { statusOf } from './status';

const STATUS_MS = 5000;

interface Needs {
  access: StorageAccess;
  lifeCycle: LifeCycle<Session>;
  readings: Readings;
  notices: Notices;
  tasks: Tasks;
  configuration: Configuration;
  alerts: Alerts;
  state(): AppState;
}

/** Refuses settings that can't work, before anything is stopped for them. */
async function checkSettings({ memoryMb, mountRoot }: Settings, current: Settings): Promise<void> {
  if (mountRoot !== null) checkCoversNoSystemFolder(await physicalPath(resolve(mountRoot)));
  if (memoryMb > maxMemoryMb() && memoryMb !== current.memoryMb) {
    const [most, wanted] = [maxMemoryMb(), memoryMb].map((megabytes) => formatSize(megabytes * 2 ** 20));
    throw new PoolbarError('invalid', `This computer can spare at most ${most} of memory, not ${wanted}.`);
  }
}

/** The service itself: its state, its start and stop, and its settings. */
export const serviceHandlers = ({
  access,
  lifeCycle,
  readings,
  notices,
  tasks,
  configuration,
  alerts,
  state,
}: Needs): HandlersOf<`${'service' | 'settings' | 'events' | 'task' | 'notice'}.${string}`> => ({
  async 'service.status'() {
    if (lifeCycle.state.phase === 'stopped') await access.ifUp();
    const read = async (): Promise<Dataset[]> => {
      await readings.update('pools');
      const storage = lifeCycle.usableSession?.storage;
      if (!storage) return [];
      alertOnHealth(alerts, readings.pools);
      return alertOnSpace(alerts, storage);
    };
    // When ZFS does not answer, what was last known is better than no answer.
    const reading = within(STATUS_MS, read(), () => new Error('ZFS is slow to answer.'));
    return statusOf({
      tops: await reading.catch(passOver('Reading the status', null)),
      state: state(),
      found: alerts.troubles,
    });
  },
  async 'service.names'({ snapshotsOf }) {
    const { devices, zfs } = lifeCycle.usableSession?.storage ?? {};
    if (!devices || !zfs) return null;
    const pools = devices.pools.flatMap(({ name, health }) => (health === 'SUSPENDED' ? [] : name));
    const roots = snapshotsOf ? [snapshotsOf].filter((name) => pools.includes(poolOf(name))) : pools;
    const kinds = snapshotsOf === undefined ? ['-r'] : ['-t', 'snapshot', ...(snapshotsOf ? [] : ['-r'])];
    const listing = await listEach(zfs, roots, (some) => ['zfs', 'list', '-Ho', 'name', ...kinds, ...some]);
    return lines(listing).filter((name) => !isStaged(name));
  },
  async 'service.state'() {
    await readings.refresh();
    return state();
  },
  'service.start': async ({ cold }) => void (await lifeCycle.start(cold)),
  'service.stop': ({ force = false }) => lifeCycle.stop(force),

  'events.list': listEvents,
  'task.cancel': async ({ id }) => tasks.cancel(id),
  'notice.dismiss': async ({ text }) => notices.dismiss(text),

  'settings.get': async () => ({
    values: configuration.effective,
    fixed: Object.keys(overrides()),
    maxMemoryMb: maxMemoryMb(),
  }),
  async 'settings.set'(values) {
    const { settings } = configuration;
    await checkSettings(values, configuration.effective);
    const [wasStopped, wasRunning] = [lifeCycle.state.phase === 'stopped', lifeCycle.state.phase === 'running'];
    await lifeCycle.stop(false);
    const earlier = settings.value;
    const chosen = Object.entries(values).filter(([name]) => !(name in overrides()));
    settings.write({ ...earlier, ...Object.fromEntries(chosen) });
    if (wasStopped) return;
    await lifeCycle.start().catch(async (error) => {
      if (!wasRunning || lifeCycle.state.phase !== 'failed') throw error;
      settings.write(earlier);
      await lifeCycle.start();
      const outcome = 'ZFS did not start with the new settings, so the earlier ones are back.';
      throw new PoolbarError('invalid', `${outcome} ${messageOf(error)}`, toFailure(error).detail);
    });
  },
});
