import { groupBy } from '../../common/text';
import type { Dataset } from '../../contract/datasets';
import type { DatasetMount } from '../../zfs/mount-table';
import type { Zfs } from '../zfs';

/** Whether two spellings can name one file. */
export interface Spelling {
  ignoresCase: boolean;
  ignoresForm: boolean;
}

/** Where files can go: the datasets of the pools that answer, and what is mounted. */
export interface Layout {
  datasets: readonly Dataset[];
  mounts: readonly DatasetMount[];
  /** Of each mounted dataset, by its name. ZFS opens any other to say it, so no listing of datasets has it. */
  spellings: ReadonlyMap<string, Spelling>;
}

export async function readLayout(
  zfs: Zfs,
  datasets: readonly Dataset[],
  mounts: readonly DatasetMount[],
): Promise<Layout> {
  const mounted = new Set(mounts.map(({ dataset }) => dataset));
  const names = datasets.flatMap(({ name }) => (mounted.has(name) ? name : []));
  const rows = await zfs.catalog.properties.ofExisting(names, ['casesensitivity', 'normalization']);
  const spellings = [...groupBy(rows, ({ dataset }) => dataset)].map(([name, own]): [string, Spelling] => [
    name,
    {
      ignoresCase: own.some(({ value }) => value === 'insensitive'),
      ignoresForm: own.some(({ value }) => value.startsWith('form')),
    },
  ]);
  return { datasets, mounts, spellings: new Map(spellings) };
}
