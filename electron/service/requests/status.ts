import { describeLostFiles } from '../../common/pools/health';
import type { AppState, Status } from '../../contract/state';

/** The part of the state that scripts may rely on. */
export const statusOf = ({ vm, flushesReachDrives, nfs, pools, attention }: AppState): Status => ({
  vm: {
    state: vm.state,
    pid: vm.pid,
    accelerator: vm.pid ? vm.accelerator : null,
    ...(vm.failure && { cause: vm.failure.message }),
    ...(vm.pid !== null && !flushesReachDrives && { flushesStopAtCache: true }),
  },
  nfs,
  ...(attention.length > 0 && { attention }),
  pools: pools.map(({ name, health, explanation, mount, lostFiles }) => ({
    name,
    health,
    mount,
    ...(health !== 'ONLINE' && explanation ? { cause: explanation } : {}),
    ...(lostFiles.length > 0 && health !== 'SUSPENDED' && { cause: describeLostFiles(lostFiles) }),
  })),
});
