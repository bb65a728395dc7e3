import { datasetOf } from '../../common/zfs-names';
import type { Action, ActionOf } from '../../contract/actions';
import type { Losses } from '../../contract/findings';
import { passOver } from '../../platform/log';
import { planOf } from '../../zfs/commands/actions';
import { parseDestroyPreview } from '../../zfs/listings';
import type { Zfs } from '../zfs';
import { changesBetween, type BrowsingNeeds } from './read-files';

export interface LossNeeds extends BrowsingNeeds {
  zfs: Zfs;
}

const UNDONE = { added: 'The new', changed: 'The changes to', deleted: 'The deletion of', renamed: 'The renaming of' };

async function lossesOfRollback(needs: LossNeeds, { snapshot }: ActionOf<'rollback'>): Promise<Losses> {
  const { zfs } = needs;
  const dataset = datasetOf(snapshot);
  const snapshots = await zfs.catalog.snapshots(dataset);
  const txg = snapshots.find(({ name }) => name === snapshot)?.txg ?? Infinity;
  const later = (await zfs.catalog.versions([dataset])).filter((version) => version.txg > txg);
  const clones: string[] = [];
  for (const clone of snapshots.filter((each) => each.txg > txg).flatMap((each) => each.clones)) {
    clones.push(...parseDestroyPreview(await zfs.run(['zfs', 'destroy', '-Rnvp', clone])).items);
  }
  const changes = await changesBetween(needs, snapshot, dataset).catch(
    passOver(`Comparing ${snapshot} with now`, null),
  );
  return {
    bytes: null,
    items: [
      ...clones.map((name) => `Clone ${name}`),
      ...later.map((version) => `${version.isSnapshot ? 'Snapshot' : 'Bookmark'} ${version.name}`),
      ...(changes?.map(({ kind, path }) => `${UNDONE[kind]} ${path}`) ?? ['Every change since then']),
    ],
  };
}

/** What an action would destroy. It changes nothing. */
export async function lossesOf(needs: LossNeeds, action: Action): Promise<Losses> {
  const { zfs } = needs;
  const dryRun = async (): Promise<Losses> =>
    parseDestroyPreview(await zfs.run(planOf(action).argv.toSpliced(2, 0, '-nvp')));
  switch (action.kind) {
    case 'destroyPool': {
      const datasets = await zfs.catalog.datasets(action.pool);
      const all = [...datasets, ...(await zfs.catalog.snapshots(action.pool, true))];
      return { items: all.map(({ name }) => name), bytes: datasets[0]?.used ?? null };
    }
    case 'destroyDataset':
      return {
        items: (await dryRun()).items.reverse(),
        bytes: (await zfs.catalog.datasets(action.dataset))[0]?.used ?? null,
      };
    case 'destroySnapshots':
      return dryRun();
    case 'rollback':
      return lossesOfRollback(needs, action);
    default:
      return { items: [], bytes: null };
  }
}
