import { groupBy, lines } from '../../../common/text';
import { snapshotsOf, type VersionedDataset } from '../../../zfs/trees';
import type { Endpoint } from '../../endpoint/endpoint';
import { canTakeSnapshot, type Source } from '../source';
import type { StoredMember } from './manifest';

/** What the last backup has of a dataset, whatever that is called now. */
export const earlierOf = (members: readonly StoredMember[], { guid }: VersionedDataset): StoredMember | undefined =>
  members.find(({ datasetGuid }) => datasetGuid === guid);

/** The datasets that still are as the last backup has them. The pool must just have been synced. */
export async function findUnchanged(
  here: Endpoint,
  source: Source,
  members: readonly StoredMember[],
): Promise<Set<string>> {
  const unchanged = new Set<string>();
  const withLaterSnapshots: { name: string; label: string }[] = [];
  for (const dataset of source.chosen) {
    const { name, written } = dataset;
    const { guid, stored } = earlierOf(members, dataset) ?? {};
    const snapshots = snapshotsOf(dataset);
    const base = stored && !stored.unread ? snapshots.find((each) => each.guid === guid) : undefined;
    const takesSnapshot = canTakeSnapshot(source, dataset);
    if (!base || (takesSnapshot && written > 0)) continue;
    if (base === snapshots.at(-1)) unchanged.add(name);
    else if (takesSnapshot) withLaterSnapshots.push({ name, label: base.label });
  }
  for (const [label, datasets] of groupBy(withLaterSnapshots, (each) => each.label)) {
    const get = ['zfs', 'get', '-Hpo', 'name,value', `written@${label}`, ...datasets.map(({ name }) => name)];
    for (const [name = '', written] of lines(await here.run(get)).map((line) => line.split('\t')))
      if (written === '0') unchanged.add(name);
  }
  return unchanged;
}
