import { PoolbarError } from '../../common/errors';
import type { ActionOf } from '../../contract/actions';
import { BACKUP_PROPERTY } from '../../zfs/datasets';
import type { Zfs } from '../zfs';

// A snapshot or a write in a backup's copy would make it diverge, and the next backup would have to destroy that.

/** Lists a tree's datasets, and picks those that are a backup's copy, or are still being received. */
export async function copiesIn(zfs: Zfs, root: string): Promise<{ all: string[]; copies: Set<string> }> {
  const datasets = await zfs.catalog.datasets(root);
  const copies = datasets.filter(({ backupOf, isHalfReceived }) => backupOf !== null || isHalfReceived);
  return { all: datasets.map(({ name }) => name), copies: new Set(copies.map(({ name }) => name)) };
}

export async function checkIsNoCopy(zfs: Zfs, dataset: string, consequence: string): Promise<void> {
  const source = await zfs.run(['zfs', 'get', '-Hs', 'local', '-o', 'value', BACKUP_PROPERTY, dataset]);
  if (source === '') return;
  const advice = 'To work with its files, recover it to a new dataset.';
  throw new PoolbarError('refused', `${dataset} is a backup of ${source.trim()}, so ${consequence}. ${advice}`);
}

/** The window's Snapshot now. It leaves copies out. */
export async function snapshotAllButCopies(
  zfs: Zfs,
  { dataset, label, recursive }: ActionOf<'snapshot'>,
): Promise<void> {
  await checkIsNoCopy(zfs, dataset, 'only its backup gives it snapshots');
  const { all, copies } = recursive ? await copiesIn(zfs, dataset) : { all: [dataset], copies: new Set() };
  await zfs.run(['zfs', 'snapshot', ...all.filter((name) => !copies.has(name)).map((name) => `${name}@${label}`)]);
}
