import { resolve } from 'node:path';
import { within } from '../../common/async';
import { messageOf, PoolbarError, toFailure } from '../../common/errors';
import { formatSize } from '../../common/format';
import type { AppState, Settings } from '../../contract/state';
import { physicalPath } from '../../host/files/paths';
import { logError } from '../../platform/log';
import { checkCoversNoSystemFolder } from '../../storage/commands/altroot';
import { maxMemoryMb, overrides, type Configuration } from '../configuration';
import type { Tasks } from '../jobs/tasks';
import type { LifeCycle } from '../life-cycle/life-cycle';
import type { Notices } from '../notices';
import type { Readings } from '../readings';
import type { Session } from '../session';
import { listEvents } from '../watch/event-log';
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
  state,
}: Needs): HandlersOf<`${'service' | 'settings' | 'events' | 'task' | 'notice'}.${string}`> => ({
  async 'service.status'() {
    if (lifeCycle.state.phase === 'stopped') await access.ifUp();
    // When ZFS does not answer, what was last known is better than no answer.
    await within(STATUS_MS, readings.update('pools'), () => new Error('ZFS is slow to answer.')).catch(logError);
    return statusOf(state());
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
