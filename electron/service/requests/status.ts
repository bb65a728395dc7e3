import { describeLostFiles } from '../../common/pools/health';
import { spaceOf } from '../../common/pools/space';
import { restOfStatus, troublesInState } from '../../common/network/troubles';
import { poolOf } from '../../common/zfs-names';
import type { Dataset } from '../../contract/datasets';
import type { Trouble } from '../../contract/network/alerts';
import type { AppState, Pool, Status } from '../../contract/state';

const UNANSWERED = { title: 'The pools could not be checked', text: 'ZFS did not answer in time.' };

interface Facts {
  state: AppState;
  /** The top dataset of each pool. Null if they could not be read. */
  tops: Dataset[] | null;
  /** The troubles that the service's checks have found. */
  found: Trouble[];
}

function poolStatusOf(pool: Pool, { state, tops }: Facts): Status['pools'][number] {
  const { name, health, explanation, mount, lostFiles, work, disks } = pool;
  const top = health !== 'AWAY' && tops?.find((each) => each.name === name);
  const space = top && spaceOf({ datasets: [top] });
  const used = space ? space.total - space.free : 0;
  const scrub = work.find(({ kind, state }) => kind === 'scrub' && state === 'finished');
  const [backup] = state.backups
    .flatMap(({ name: job, source, lastSuccess: at }) => (at && poolOf(source) === name ? { at, job } : []))
    .sort((a, b) => b.at - a.at);
  return {
    name,
    health,
    mount,
    ...(health !== 'ONLINE' && explanation ? { cause: explanation } : {}),
    ...(lostFiles.length > 0 && health !== 'SUSPENDED' && { cause: describeLostFiles(lostFiles) }),
    capacity: space
      ? { size: space.total, used, free: space.free, percent: Math.floor((100 * used) / (space.total || 1)) }
      : null,
    lastScrub: scrub?.endedAt ? { at: scrub.endedAt, errors: scrub.errors, repaired: scrub.repaired } : null,
    lastBackup: backup ?? null,
    ...(disks && { disks }),
  };
}

/** The part of the state that scripts may rely on. */
export function statusOf(facts: Facts): Status {
  const { state, tops, found } = facts;
  const { vm, flushesReachDrives, nfs, pools, attention, closedPools } = state;
  const troubles = [
    ...(vm.state === 'running' ? found : []),
    ...Object.values(troublesInState(state, Date.now())).flat(),
    ...(tops ? [] : [UNANSWERED]),
  ];
  return {
    vm: {
      ...(vm.isResting ? { state: 'stopped', isResting: true } : { state: vm.state }),
      pid: vm.pid,
      accelerator: vm.pid ? vm.accelerator : null,
      ...(vm.failure && { cause: vm.failure.message }),
      ...(vm.pid !== null && !flushesReachDrives && { flushesStopAtCache: true }),
    },
    nfs,
    ...(attention.length > 0 && { attention }),
    pools: pools.map((pool) => poolStatusOf(pool, facts)),
    ...restOfStatus(closedPools, troubles),
  };
}
