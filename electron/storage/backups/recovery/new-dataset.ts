import { messageOf, PoolbarError, toFailure } from '../../../common/errors';
import { count, parentOf } from '../../../common/text';
import { snapshotsOf, type TreeDataset } from '../../../zfs/trees';
import { countHiddenItems } from '../../pools/copy-in/move-into-dataset';
import { endsTransfer, guestEndpoint, readTree, type Transfer } from '../../transfer/endpoint';
import { MAX_NAME_LENGTH } from '../../transfer/errors';
import type { ManifestMember } from '../manifest';
import { checkIsNew, mountRevived, revive, type Revived, type RevivingNeeds } from './activate';

// A recovery fills a staged dataset, checks it against its manifest, and only then gives it its name.

export interface Received extends Revived {
  /** What should have arrived. A member without a GUID is not checked. */
  members: ManifestMember[];
  /** Why datasets failed, by their paths. */
  causes: Map<string, string>;
  /** Names the dataset whose key a recovered one has. */
  originalOf(path: string): string;
  /** Takes the tree back to an older moment, once it is checked. Returns notes. */
  rewind?(): Promise<string[]>;
}

/** A full pool ends a recovery too: it can be run again, whole, when there is room. */
export const endsRecovery = (error: unknown, transfer: Transfer): boolean =>
  endsTransfer(error, transfer) || toFailure(error).code === 'limit';

/** A sentence for each dataset that failed, or whose newest snapshot is not the one that the manifest names. */
export function findShortfalls(
  top: string,
  tree: readonly Pick<TreeDataset, 'name' | 'points'>[],
  { members, causes }: Pick<Received, 'members' | 'causes'>,
): Map<string, string> {
  const newest = new Map(tree.map((dataset) => [dataset.name, snapshotsOf(dataset).at(-1)]));
  const wrong = members.filter(({ path, guid }) => guid !== null && newest.get(top + path)?.guid !== guid);
  const paths = new Set([...wrong.map(({ path }) => path), ...causes.keys()]);
  return new Map(
    [...paths].map((path) => {
      const label = newest.get(top + path)?.label;
      const outcome = label ? `came back only as it was at @${label}` : 'did not come back';
      return [path, `${top}${path} ${outcome}. ${causes.get(path) ?? 'The backup lists it, but did not hold it.'}`];
    }),
  );
}

async function checkHidesNothing(needs: RevivingNeeds, dataset: string): Promise<void> {
  const items = await countHiddenItems(needs, dataset);
  if (items === 0) return;
  const message = `${dataset} would hide ${count(items, 'item')} in the folder of that name. Choose another name.`;
  throw new PoolbarError('in-use', message);
}

async function checkAndRevive(
  needs: RevivingNeeds,
  staged: string,
  received: Received,
): Promise<[Revived, TreeDataset[]]> {
  const read = (): Promise<TreeDataset[]> => readTree(guestEndpoint(needs), staged);
  let tree = await read();
  const shortfalls = findShortfalls(staged, tree, received);
  const failures = [...received.failures, ...shortfalls.values()];
  if (tree.flatMap(snapshotsOf).length === 0) throw new PoolbarError('zfs', failures.join('\n'));
  const rewound = await received.rewind?.();
  if (rewound) tree = await read();
  const members = received.members.map((each) => (shortfalls.has(each.path) ? { ...each, isStale: true } : each));
  const revived = await revive(needs, staged, tree, members);
  const notes = [...received.notes, ...(rewound ?? []), ...revived.notes];
  return [{ notes, failures: [...failures, ...revived.failures] }, tree];
}

/**
 * Makes `dataset` from what `receive` puts into a staged one. `longest` is the longest that a name gets after the
 * top's own. Returns what the user should know, and throws if anything is missing.
 */
export async function recoverAs(
  needs: RevivingNeeds,
  { dataset, longest }: { dataset: string; longest: number },
  receive: (staged: string) => Promise<Received>,
): Promise<string[]> {
  await checkIsNew(needs, dataset);
  await checkHidesNothing(needs, dataset);
  const { notes, failures, originalOf } = await needs.staging.run(async (stage) => {
    const staged = stage.dataset(dataset, MAX_NAME_LENGTH - longest - parentOf(dataset).length - 1);
    // ZFS's own words name the staged dataset, which means nothing to the user.
    const named = (text: string): string => text.replaceAll(staged, dataset);
    try {
      const received = await receive(staged);
      const [revived, [top]] = await checkAndRevive(needs, staged, received);
      await needs.zfs.run(['zfs', 'rename', ...(top?.type === 'volume' ? [] : ['-u']), staged, dataset]);
      return {
        notes: revived.notes.map(named),
        failures: revived.failures.map(named),
        originalOf: received.originalOf,
      };
    } catch (error) {
      if (!(error instanceof PoolbarError)) throw error;
      throw new PoolbarError(error.code, named(messageOf(error)), error.detail);
    }
  });
  const mounted = await mountRevived(needs, dataset, originalOf);
  const [allNotes, allFailures] = [notes.concat(mounted.notes), failures.concat(mounted.failures)];
  if (allFailures.length === 0) return allNotes;
  throw new PoolbarError('zfs', [`${dataset} was recovered only in part.`, ...allFailures, ...allNotes].join('\n'));
}
