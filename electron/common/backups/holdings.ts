import type { BackupJob } from '../../contract/backups';
import type { Dataset } from '../../contract/datasets';
import type { AppState, Pool } from '../../contract/state';
import { groupBy, lastSegment, parentOf } from '../text';
import { poolOf } from '../zfs-names';
import { copyOfJob } from './folders';

// Which backups a pool holds, and which folders are protected.

/** An empty dataset refers to less than this, even when it is encrypted and on RAID-Z. */
const EMPTY_BYTES = 512 << 10;

const isCopy = ({ backupOf, isHalfReceived }: Dataset): boolean => backupOf !== null || isHalfReceived;

/** What the user calls a folder or a dataset that is backed up. */
export const titleOf = (source: string): string => lastSegment(source) || source;

/** The top dataset of each backup in a pool. */
export function backupsIn({ datasets }: Pick<Pool, 'datasets'>): Dataset[] {
  const copies = datasets.filter(({ backupOf }) => backupOf !== null);
  const names = new Set(copies.map(({ name }) => name));
  return copies.filter(({ name }) => !names.has(parentOf(name)));
}

/** A job's copy, by the name that its pool has now. */
export const copyIn = (pool: string, job: BackupJob): string => copyOfJob(job).replace(/^[^/]*/, pool);

export const jobOfCopy = (jobs: readonly BackupJob[], pool: Pool, copy: string): BackupJob | undefined =>
  jobs.find((job) => job.targetPool === pool.guid && copyIn(pool.name, job) === copy);

/** The datasets that hold files which came from nowhere else. An empty one that only leads to copies holds none. */
export function originalsIn({ datasets }: Pick<Pool, 'datasets'>): Dataset[] {
  const parents = new Set<string>();
  for (const copy of datasets.filter(isCopy))
    for (let name = parentOf(copy.name); name !== ''; name = parentOf(name)) parents.add(name);
  const isOnlyAParent = ({ name, referenced }: Dataset): boolean => referenced < EMPTY_BYTES && parents.has(name);
  return datasets.filter((dataset) => !isCopy(dataset) && !isOnlyAParent(dataset));
}

type Jobs = Pick<AppState, 'backups' | 'schedules'>;

/** Whether a pool holds only backups, and is shown as the drive that it is on. Of a closed one, only its jobs can say. */
export function isBackupDrive(
  { name, guid, datasets = [] }: Pick<Pool, 'name' | 'guid'> & Partial<Pick<Pool, 'datasets'>>,
  { backups, schedules }: Jobs,
): boolean {
  if (backups.some(({ source }) => source === name) || schedules.some(({ dataset }) => dataset === name)) return false;
  if (datasets.some(isCopy)) return originalsIn({ datasets }).length === 0;
  const isEmpty = datasets.length <= 1 && (datasets[0]?.referenced ?? 0) < EMPTY_BYTES;
  return isEmpty && backups.some(({ targetPool }) => targetPool === guid);
}

/** What a pool is called in the sidebar and the tray. */
export const nameOfPool = (pool: Parameters<typeof isBackupDrive>[0], state: Jobs & Pick<AppState, 'drives'>): string =>
  (isBackupDrive(pool, state) && state.drives[pool.guid]) || pool.name;

/** The backups in a pool that nothing here fills, and whose originals no open pool has: all, on a new computer. */
export function unclaimedBackups(pool: Pool, { backups, pools }: Pick<AppState, 'backups' | 'pools'>): Dataset[] {
  const isHere = (source: string): boolean =>
    pools.some(({ name }) => name === poolOf(source)) || backups.some((job) => job.source === source);
  return backupsIn(pool).filter(({ name, backupOf }) => !jobOfCopy(backups, pool, name) && !isHere(backupOf ?? ''));
}

export interface ProtectedFolder {
  path: string;
  /** The copy that its first job fills, by which the window names it. */
  copy: string;
  jobs: BackupJob[];
}

export const protectedFolders = (jobs: readonly BackupJob[]): ProtectedFolder[] =>
  [
    ...groupBy(
      jobs.filter(({ sourceKind }) => sourceKind === 'folder'),
      ({ source }) => source,
    ),
  ]
    .map(([path, own]) => ({ path, copy: own.map(copyOfJob)[0] ?? '', jobs: own }))
    .sort((a, b) => titleOf(a.path).localeCompare(titleOf(b.path)));

/** What a job keeps safe: its source, or the protected folder whose copy that is. */
export const originalOf = ({ source }: BackupJob, jobs: readonly BackupJob[]): string =>
  jobs.find((job) => job.sourceKind === 'folder' && copyOfJob(job) === source)?.source ?? source;
