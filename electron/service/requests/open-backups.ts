import { formatAddress } from '../../common/backups/address';
import { PoolbarError } from '../../common/errors';
import { isWithin } from '../../common/text';
import { addressOf } from '../../storage/backups/open-target';
import { realPathAmong } from '../../storage/history/protected/real-path';
import type { Mounts } from '../../storage/mounts/mounts';
import { placesOf } from '../../storage/mounts/places';
import type { BackupJobs } from '../jobs/backup-jobs';
import type { JobList } from '../jobs/job-list';
import type { StorageAccess } from './handler';

export interface BackupAccess {
  access: StorageAccess;
  backups: BackupJobs;
  jobs: JobList;
}

/** The protected folders that hold any of some paths. A pool that is mounted inside one is no part of it. */
async function foldersHolding(mounts: Mounts, jobs: JobList, paths: readonly string[]): Promise<string[]> {
  const folders = jobs.all.flatMap(({ sourceKind, source }) => (sourceKind === 'folder' ? source : []));
  const holding = new Set<string>();
  for (const path of folders.length > 0 ? paths : []) {
    if ((await placesOf(mounts, path)).length > 0) continue;
    const real = await realPathAmong(folders, path);
    for (const folder of folders) if (isWithin(real, folder)) holding.add(folder);
  }
  return [...holding];
}

/** Runs work on some paths of the host, with their backups open. If `only` names a job into a pool, `work` gets its copy. */
export async function withBackupsOpen<T>(
  { access, backups, jobs }: BackupAccess,
  { paths, only }: { paths: readonly string[]; only?: string },
  work: (copy?: string) => Promise<T>,
): Promise<T> {
  const storage = await access.started();
  if (only === undefined) {
    const openFrom = ([folder, ...rest]: string[]): Promise<T> =>
      folder === undefined ? work() : backups.folders.withCopiesOf(folder, () => openFrom(rest));
    return openFrom(await foldersHolding(storage.mounts, jobs, paths));
  }
  return backups.onCopy({ copy: only }, async (choice) => {
    const copy = formatAddress(addressOf(storage, choice));
    if (!(await storage.zfs.catalog.has(copy)))
      throw new PoolbarError('missing', `There is no backup called ${only}. "poolbar backup list" shows the jobs.`);
    return work(copy);
  });
}
