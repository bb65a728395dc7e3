import { sideBySide } from '../../../common/async';
import { datasetOf, groupBy } from '../../../common/text';
import { log, passOver } from '../../../platform/log';
import type { TreePoint } from '../../../zfs/trees';
import type { Claims } from '../../snapshots/claims';
import { destroySnapshots } from '../../snapshots/destroy';
import { run, runnerOn, type Endpoint } from '../../transfer/endpoint';
import { bookmarkLabel, isLabelOf } from '../source';

/** Each removal waits for a transaction, and those that run together share one. */
const AT_ONCE = 8;

export interface Tidying {
  tag: string;
  /** The tag that the last release gave this target, which another disk of the same name may share. */
  earlierTag: string;
  /** The newest snapshot that the dataset's copy had before the run, and has now. */
  startedFrom: string | undefined;
  base: string | undefined;
  /** The snapshots of which the target has a part. */
  halfSent: Set<string>;
}

/** Our snapshots and bookmarks in one dataset of the source that the next backup does not need. */
export function unneededPoints(
  points: readonly TreePoint[],
  { tag, earlierTag, startedFrom, base, halfSent }: Tidying,
): TreePoint[] {
  const isOf = (wanted: string, { isSnapshot, label, guid }: TreePoint): boolean =>
    isSnapshot ? isLabelOf(wanted, label) : label === bookmarkLabel(wanted, guid);
  const isOurs = (point: TreePoint): boolean =>
    isOf(tag, point) || (point.guid === startedFrom && isOf(earlierTag, point));
  return points.filter((point) => isOurs(point) && point.guid !== base && !halfSent.has(point.guid) && !point.isPinned);
}

/** What another backup is about to send, or what fails to go, is left for the next run. */
export async function removePoints(
  here: Endpoint,
  claims: Claims,
  points: (TreePoint & { name: string })[],
): Promise<void> {
  const bookmarks = points.filter(({ isSnapshot }) => !isSnapshot);
  const snapshots = points.filter(({ isSnapshot }) => isSnapshot);
  const removeSnapshots = async (names: string[]): Promise<void> => {
    const { failures } = await destroySnapshots(runnerOn(here), names);
    for (const failure of failures) log(failure);
  };
  await sideBySide(AT_ONCE, bookmarks, ({ name }) =>
    run(here, ['zfs', 'destroy', name]).catch(passOver(`Removing ${name}`)),
  );
  await claims.removeUnclaimed(snapshots, (free) => {
    const byDataset = groupBy(
      free.map(({ name }) => name),
      datasetOf,
    );
    return sideBySide(AT_ONCE, byDataset.values(), removeSnapshots);
  });
}
