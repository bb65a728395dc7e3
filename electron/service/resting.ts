import type { AppState } from '../contract/state';
import { flagVariable } from '../platform/variables';
import { restSeconds } from './configuration';
import type { JobList } from './jobs/job-list';
import type { Tasks } from './jobs/tasks';
import type { UnattendedBackups } from './jobs/unattended';
import type { LifeCycle } from './life-cycle/life-cycle';
import { Rest } from './life-cycle/rest';
import type { Session } from './session';
import { awaitedDisks, quarter } from './watch/checks';

/** The part of the state that comes from the guest. */
type Shown = Pick<AppState, 'vm' | 'flushesReachDrives' | 'mountRoot' | 'pools'>;

export type GuestRest = Rest<Session, Shown>;

interface Needs {
  lifeCycle: LifeCycle<Session>;
  tasks: Tasks;
  jobs: JobList;
  unattended: UnattendedBackups;
  state(): AppState;
}

/** A client of a port that the user has fixed could not wake the guest. */
const hasFixedPort = (): boolean =>
  flagVariable('POOLBAR_NFS_OPEN') || Boolean(process.env.VM_NFS_PORT || process.env.VM_SSH_PORT);

/** Says what the service's guest may rest from, and what it rests until. */
export function guestRest({ lifeCycle, tasks, jobs, unattended, state }: Needs): GuestRest {
  let lastQuarter: number | undefined;
  return new Rest({
    lifeCycle,
    afterMs: restSeconds() * 1000,
    // An adopted guest may be one that `poolbar start` or `serve` asked for.
    hasWork: ({ adopted, storage }) =>
      adopted || storage.devices.pools.length > 0 || tasks.running > 0 || hasFixedPort(),
    disks: ({ storage }) => awaitedDisks({ ...storage, jobs }),
    startDue({ storage }) {
      if (lastQuarter !== quarter()) unattended.startDue(storage);
      lastQuarter = quarter();
    },
    whatIsShown() {
      const { vm, flushesReachDrives, mountRoot, pools } = state();
      return { vm: { ...vm, pid: null, isResting: true }, flushesReachDrives, mountRoot, pools };
    },
  });
}
