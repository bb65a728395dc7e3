import type { Version } from '../../../contract/datasets';
import { log } from '../../../platform/log';
import { snapshotsOf } from '../../../zfs/trees';
import { isBaseBookmark, isPinned } from '../../../zfs/versions';
import type { Endpoint } from '../../endpoint/endpoint';
import type { Claims } from '../../snapshots/claims';
import { destroyBookmarks, destroySnapshots } from '../../snapshots/destroy';
import { isMadeFor } from '../source';

export interface SourcePruning {
  tag: string;
  /** The tag that an earlier release gave this target. Only the base that the run began from is known to be ours. */
  earlierTag: string;
  /** The GUID of the newest snapshot that the dataset's copy had before the run, and of the one that it has now. */
  startedFrom: string | undefined;
  base: string | undefined;
  /** The snapshots of which the target has a part. */
  halfSent: ReadonlySet<string>;
}

/** Our snapshots and bookmarks in one dataset of the source that no backup needs any more. It is pure. */
export function unneededVersions(
  versions: readonly Version[],
  { tag, earlierTag, startedFrom, base, halfSent }: SourcePruning,
): Version[] {
  const isOurs = (version: Version): boolean =>
    isMadeFor(tag, version) || (version.guid === startedFrom && isMadeFor(earlierTag, version));
  // Another job that skips unchanged datasets has our snapshot in its newest backup.
  const othersBases = new Set(versions.flatMap((each) => (isBaseBookmark(each) && !isOurs(each) ? each.guid : [])));
  return versions.filter(
    (each) =>
      isOurs(each) &&
      each.guid !== base &&
      !halfSent.has(each.guid) &&
      !(each.isSnapshot && othersBases.has(each.guid)),
  );
}

/** A snapshot that is held or cloned, that another backup is about to send, or that fails to go is left for the next run. */
export async function removeVersions(here: Endpoint, claims: Claims, versions: Version[]): Promise<void> {
  const snapshots = snapshotsOf({ versions });
  const bookmarks = versions.filter(({ isSnapshot }) => !isSnapshot).map(({ name }) => name);
  await Promise.all([destroyBookmarks(here, bookmarks), here.catalog.fillInDetails(snapshots)]);
  await claims.removeUnclaimed(snapshots, async (free) => {
    const { failures } = await destroySnapshots(
      here,
      free.flatMap((each) => (isPinned(each) ? [] : each.name)),
    );
    for (const failure of failures) log(failure);
  });
}
