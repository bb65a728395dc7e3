import { copyIn } from '../../../electron/common/backups/holdings';
import type { BackupJob, RecoveryChoices } from '../../../electron/contract/backups';
import type { Dataset } from '../../../electron/contract/datasets';
import type { Pool } from '../../../electron/contract/state';
import { useQuery, type Query } from '../../service';

/** A job's copy and its moments, as far as they can be read without opening a pool. `pool` is the job's, if it is open. */
export function useCopy(job: BackupJob, pool?: Pool): { dataset?: Dataset; choices: Query<RecoveryChoices> } {
  const dataset = pool?.datasets.find(({ name }) => name === copyIn(pool.name, job));
  // Asked for by the job's name, a pool that has just closed would be opened again.
  const copy = job.targetKind !== 'pool' ? job.name : dataset?.name;
  const choices = useQuery(
    'backup.choices',
    copy && job.lastSuccess !== null ? { copy } : null,
    `${job.lastSuccess} ${dataset?.snapshotsChangedAt} ${dataset?.locked}`,
  );
  return { dataset, choices };
}
