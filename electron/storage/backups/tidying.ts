import { log, passOver } from '../../platform/log';
import type { TreePoint } from '../../zfs/trees';
import type { Claims } from '../snapshots/claims';
import { destroySnapshots } from '../snapshots/removing';
import { run, runnerOn, type Endpoint } from './endpoint';
import { bookmarkLabel, isLabelOf } from './source';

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
  for (const { name } of points.filter(({ isSnapshot }) => !isSnapshot)) {
    await run(here, ['zfs', 'destroy', name]).catch(passOver(`Removing ${name}`));
  }
  await claims.removeUnclaimed(
    points.filter(({ isSnapshot }) => isSnapshot),
    async (free) => {
      const { failures } = await destroySnapshots(
        runnerOn(here),
        free.map(({ name }) => name),
      );
      for (const failure of failures) log(failure);
    },
  );
}
