import { describeShortfalls } from '../../../common/backups/report-text';
import { messageOf, PoolbarError, toFailure } from '../../../common/errors';
import { MAX_NAME_LENGTH } from '../../../common/names';
import { isStaged } from '../../../common/staged-names';
import { count, parentOf } from '../../../common/text';
import type { RecoveryReport, RecoveryRow } from '../../../contract/reports';
import { snapshotsOf, type VersionedDataset } from '../../../zfs/trees';
import type { ManifestMember } from '../../catalog/manifest';
import { countHiddenItems } from '../../pools/copy-in/move-into-dataset';
import { endsTransfer, type Transfer } from '../../transfer/transfer';
import { activate, checkIsNew, mountActivated, type ActivationNeeds, type Findings } from './activate';

// A recovery fills a staged dataset, checks it against its manifest, and only then gives it its name.

export interface Received extends Findings {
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

/** A row for each dataset. It has come back if nothing failed, and its newest snapshot is the one that the manifest names. */
export function compareWithManifest(
  top: string,
  tree: readonly Pick<VersionedDataset, 'name' | 'versions'>[],
  { members, causes }: Pick<Received, 'members' | 'causes'>,
): RecoveryRow[] {
  const newest = new Map(tree.map((dataset) => [dataset.name.slice(top.length), snapshotsOf(dataset).at(-1)]));
  const expected = new Map(members.flatMap(({ path, guid }) => (guid === null ? [] : [[path, guid]])));
  const arrived = [...newest].flatMap(([path, snapshot]) => (snapshot ? path : []));
  return [...new Set([...expected.keys(), ...causes.keys(), ...arrived])].map((path): RecoveryRow => {
    const [name, snapshot] = [top + path, newest.get(path)?.label ?? null];
    const isWhole = !causes.has(path) && (!expected.has(path) || expected.get(path) === newest.get(path)?.guid);
    if (isWhole) return { name, state: 'recovered', snapshot, error: null };
    const error = causes.get(path) ?? 'The backup lists it, but did not hold it.';
    return { name, state: snapshot ? 'partial' : 'failed', snapshot, error };
  });
}

async function checkHidesNothing(needs: ActivationNeeds, dataset: string): Promise<void> {
  const items = await countHiddenItems(needs, dataset);
  if (items === 0) return;
  const message = `${dataset} would hide ${count(items, 'item')} in the folder of that name. Choose another name.`;
  throw new PoolbarError('in-use', message);
}

async function checkAndActivate(
  needs: ActivationNeeds,
  staged: string,
  received: Received,
): Promise<Findings & { rows: RecoveryRow[]; isVolume: boolean }> {
  const read = (): Promise<VersionedDataset[]> => needs.zfs.forTransfers.catalog.tree(staged);
  let tree = await read();
  let rows = compareWithManifest(staged, tree, received);
  if (tree.flatMap(snapshotsOf).length === 0)
    throw new PoolbarError('zfs', [...received.failures, ...describeShortfalls(rows)].join('\n'));
  const short = new Set(rows.flatMap(({ name, state }) => (state === 'recovered' ? [] : name)));
  const rewound = await received.rewind?.();
  if (rewound) {
    tree = await read();
    const now = compareWithManifest(staged, tree, { members: [], causes: new Map() });
    rows = [...now.filter(({ name }) => !short.has(name)), ...rows.filter(({ name }) => short.has(name))];
  }
  const members = received.members.map((each) => (short.has(staged + each.path) ? { ...each, isStale: true } : each));
  const { notes, failures } = await activate(needs, staged, tree, members);
  return {
    rows,
    isVolume: tree[0]?.type === 'volume',
    notes: [...received.notes, ...(rewound ?? []), ...notes],
    failures: [...received.failures, ...failures],
  };
}

/** A scratch dataset needs no mount point, quota or reservation. */
const withOnlyItsKey = ({ properties: { keylocation }, ...member }: ManifestMember): ManifestMember => ({
  ...member,
  properties: keylocation ? { keylocation } : {},
});

/**
 * Makes `dataset` from what `receive` puts into a staged one. `longest` is the longest that a name gets after the
 * top's own. It throws if nothing came back.
 */
export async function recoverAs(
  needs: ActivationNeeds,
  { dataset, longest }: { dataset: string; longest: number },
  receive: (staged: string) => Promise<Received>,
): Promise<Omit<RecoveryReport, 'kind' | 'copy' | 'snapshot'>> {
  await checkIsNew(needs, dataset);
  await checkHidesNothing(needs, dataset);
  return needs.staging.run(async (stage) => {
    const staged = stage.dataset(dataset, MAX_NAME_LENGTH - longest - parentOf(dataset).length - 1);
    // ZFS's own words name the staged dataset, which means nothing to the user.
    const named = (text: string): string => text.replaceAll(staged, dataset);
    try {
      const received = await receive(staged);
      if (isStaged(dataset)) received.members = received.members.map(withOnlyItsKey);
      const { rows, isVolume, notes, failures } = await checkAndActivate(needs, staged, received);
      await needs.zfs.run(['zfs', 'rename', ...(isVolume ? [] : ['-u']), staged, dataset]);
      const mounted = await mountActivated(needs, dataset, received.originalOf);
      const datasets = rows.map((row) => ({ ...row, name: named(row.name), error: row.error && named(row.error) }));
      const problems = [...failures.map(named), ...mounted.failures];
      const ok = problems.length === 0 && rows.every(({ state }) => state === 'recovered');
      return { ok, dataset, datasets, problems, notes: [...notes.map(named), ...mounted.notes] };
    } catch (error) {
      if (!(error instanceof PoolbarError)) throw error;
      throw new PoolbarError(error.code, named(messageOf(error)), error.detail);
    }
  });
}
