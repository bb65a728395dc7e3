import { copyNameFor } from '../../electron/common/backups/address';
import { backupsIn, jobOfCopy, titleOf } from '../../electron/common/backups/holdings';
import { copyOfJob } from '../../electron/common/backups/folders';
import { freeName } from '../../electron/common/names';
import type { Params } from '../../electron/contract/requests';
import type { Pool } from '../../electron/contract/state';
import { call } from '../service';
import { useStore } from '../store';

/** Adds a job that is named after what it copies, and where to. Returns its name. */
export async function addJob(
  place: string,
  settings: Omit<Params<'backup.add'>, 'name'>,
  original = settings.source,
): Promise<string> {
  const taken = useStore.getState().state.backups.map(({ name }) => name);
  const name = freeName(`${titleOf(original).slice(0, 50)} to ${place.slice(0, 40)}`, taken);
  await call('backup.add', { name, ...settings });
  return name;
}

/** Gives a folder an hourly job into a pool, unless it has one. A copy of it that is there already goes on. */
export async function protectFolder(
  source: string,
  pool: Pool,
  patterns: string[],
): Promise<{ job: string; copy: string }> {
  const { backups, drives } = useStore.getState().state;
  const existing = backups.find((job) => job.source === source && job.targetPool === pool.guid);
  if (existing) return { job: existing.name, copy: copyOfJob(existing) };
  const earlier = backupsIn(pool).find(({ name, backupOf }) => backupOf === source && !jobOfCopy(backups, pool, name));
  const taken = [...pool.datasets.map(({ name }) => name), ...backups.map(copyOfJob)];
  const target = earlier?.name ?? freeName(`${pool.name}/${copyNameFor(source)}`, taken);
  const settings = { source, target, recursive: false, when: 'hourly' as const, patterns };
  return { job: await addJob(drives[pool.guid] ?? pool.name, settings), copy: target };
}
