import { placeOfJob } from '../../electron/common/pools/verdict';
import type { BackupJob } from '../../electron/contract/backups';
import type { Pool } from '../../electron/contract/state';
import { useQuery } from '../service';
import { useStore } from '../store';

const LOOK_EVERY_MS = 2000;

export interface Drive {
  /** The drive's name, or the other machine's. */
  name: string;
  /** Its pool, while that is open. */
  pool?: Pool;
  /** It is known not to be plugged in. */
  isAway: boolean;
}

/** Where a job's copy is. */
export function useDrive({ target, targetPool }: Pick<BackupJob, 'target' | 'targetPool'>): Drive {
  const { pools, drives, hostDisks, vm } = useStore((store) => store.state);
  const pool = pools.find(({ guid, health }) => guid === targetPool && health !== 'AWAY');
  const mayBeAway = targetPool !== null && !pool && vm.state === 'running';
  const isHere = useQuery('pool.isHere', mayBeAway ? { guid: targetPool } : null, mayBeAway, LOOK_EVERY_MS).data;
  const wasPulledOut = pool?.lostFiles.length === 0 && hostDisks[pool.guid]?.length === 0;
  return { name: placeOfJob({ target, targetPool }, { drives }), pool, isAway: wasPulledOut || isHere === false };
}
