import { isWithin } from '../../common/text';
import type { Dataset, Version } from '../../contract/datasets';
import { snapshotsOf, type VersionedDataset } from '../../zfs/trees';

/** With fewer snapshots than this, listing them all is quicker than first asking which have changed. */
const WORTH_ASKING = 100;

/** All that changes when a dataset's snapshots do. A promotion gives it snapshots, and only changes its origin. */
const stampOf = ({ guid, snapshotsChangedAt, origin }: Dataset): string => `${guid} ${snapshotsChangedAt} ${origin}`;

/**
 * Remembers each dataset's list of snapshots until ZFS says that it has changed. For a dataset that is not mounted,
 * as no copy is, ZFS opens the dataset anew for each snapshot that it lists, so even a quick listing is slow.
 */
export class ListingCache {
  private readonly listings = new Map<string, { stamp: string; snapshots: Version[] }>();

  hasManyIn(root: string): boolean {
    const inside = [...this.listings].filter(([name]) => isWithin(name, root));
    return inside.reduce((sum, [, { snapshots }]) => sum + snapshots.length, 0) >= WORTH_ASKING;
  }

  recall(dataset: Dataset): Version[] | undefined {
    const listing = this.listings.get(dataset.name);
    return listing?.stamp === stampOf(dataset) ? listing.snapshots : undefined;
  }

  /** `began` is the guest's time before the dataset was read, in seconds. ZFS stamps two changes in one second alike. */
  remember(dataset: VersionedDataset, began: number): void {
    const { name, snapshotsChangedAt } = dataset;
    if (snapshotsChangedAt === null || snapshotsChangedAt + 1 >= began) this.listings.delete(name);
    else
      this.listings.set(name, {
        stamp: stampOf(dataset),
        snapshots: snapshotsOf(dataset).map((each) => ({ ...each })),
      });
  }

  /** Call it when a pool has gone: a system with OpenZFS before 2.2 may change it without a new stamp. */
  forget(pool: string): void {
    for (const name of this.listings.keys()) if (isWithin(name, pool)) this.listings.delete(name);
  }
}
