import { PoolbarError } from '../../common/errors';
import { isWithin } from '../../common/text';
import { addressOf } from '../../storage/backups/open-target';
import { realPathAmong } from '../../storage/history/protected/real-path';
import type { BackupJobs } from '../jobs/backup-jobs';
import type { JobList } from '../jobs/job-list';
import type { StorageAccess } from './handler';

export interface BackupAccess {
  access: StorageAccess;
  backups: BackupJobs;
  jobs: JobList;
}

/** Runs work on some paths of the host, with their backups open. If `only` names a job, `work` gets its copy. */
export async function withBackupsOpen<T>(
  { access, backups, jobs }: BackupAccess,
  { paths, only }: { paths: readonly string[]; only?: string },
  work: (copy?: string) => Promise<T>,
): Promise<T> {
  if (only === undefined) {
    const folders = jobs.all.flatMap(({ sourceKind, source }) => (sourceKind === 'folder' ? source : []));
    const real = folders.length > 0 ? await Promise.all(paths.map((path) => realPathAmong(folders, path))) : [];
    const holding = [...new Set(folders.filter((folder) => real.some((path) => isWithin(path, folder))))];
    const openFrom = ([folder, ...rest]: string[]): Promise<T> =>
      folder === undefined ? work() : backups.folders.withCopiesOf(folder, () => openFrom(rest));
    return openFrom(holding);
  }
  const storage = await access.started();
  return backups.onCopy({ copy: only }, async (choice) => {
    const address = addressOf(storage, choice);
    if (address.kind !== 'pool')
      throw new PoolbarError('refused', `The backup ${only} is not in a pool on this computer. Recover it instead.`);
    if (!(await storage.zfs.catalog.has(address.dataset)))
      throw new PoolbarError('missing', `There is no backup called ${only}. "poolbar backup list" shows the jobs.`);
    return work(address.dataset);
  });
}
