import { poolOf } from '../../common/zfs-names';
import type { Dataset, DetailedVersion, Version } from '../../contract/datasets';
import type { Runner } from '../../vm/process';
import { datasetProperties, datasetsIn } from '../../zfs/datasets';
import { joinTree, snapshotsOf, type DetailedDataset, type VersionedDataset } from '../../zfs/trees';
import { inOrder, listVersions, parseDetailedVersions, parseVersions, type VersionListing } from '../../zfs/versions';
import type { DateCache } from './date-cache';
import type { ListingCache } from './listing-cache';
import { listEach, listExisting } from './listings';
import { PropertyReader } from './property-reader';

/**
 * Reads the datasets, snapshots and bookmarks of one machine. ZFS takes about ten times as long for a snapshot's
 * details as for its name and GUID, so callers list quickly, and then ask for the details that they need.
 */
export class Catalog {
  readonly properties: PropertyReader;
  private readonly datasetProperties: string[];

  constructor(
    private readonly runner: Runner & { protocol: number },
    private readonly dates: DateCache,
    /** Only our own guest's listings are remembered. */
    private readonly listings?: ListingCache,
  ) {
    this.properties = new PropertyReader(runner);
    this.datasetProperties = datasetProperties(Boolean(listings));
  }

  /** The named pools or datasets, and all below them. It throws if one does not exist. */
  async datasets(...roots: string[]): Promise<Dataset[]> {
    return datasetsIn(await this.properties.ofTrees(roots, this.datasetProperties));
  }

  /** Reads the named datasets that exist, and with `recursive` all below them. */
  async existingDatasets(names: readonly string[], { recursive = false } = {}): Promise<Dataset[]> {
    return datasetsIn(await this.properties.ofExisting(names, this.datasetProperties, { recursive }));
  }

  async has(dataset: string): Promise<boolean> {
    return (await listExisting(this.runner, ['zfs', 'list', '-Ho', 'name', dataset])) !== '';
  }

  /** The GUID of a pool's top dataset. Unlike the pool's own, it outlasts `zpool reguid`, and anyone may ask for it. */
  async idOfPool(dataset: string): Promise<string> {
    return (await this.runner.run(['zfs', 'get', '-Hpo', 'value', 'guid', poolOf(dataset)])).trim();
  }

  /** The snapshots and bookmarks of those of some datasets that exist, oldest first and without details. */
  async versions(datasets: readonly string[], listing: Omit<VersionListing, 'detailed'> = {}): Promise<Version[]> {
    return parseVersions(await listEach(this.runner, datasets, (some) => listVersions(some, listing)));
  }

  /** A dataset's snapshots, oldest first, with their details. It throws if the dataset does not exist. */
  async snapshots(dataset: string, recursive = false): Promise<DetailedVersion[]> {
    const listing = await this.runner.run(listVersions([dataset], { recursive, detailed: true }));
    return snapshotsOf({ versions: parseDetailedVersions(listing) });
  }

  /** Reads a dataset and all below it, without the versions' details. Empty if the dataset does not exist. */
  async tree(root: string, { bookmarks = true } = {}): Promise<VersionedDataset[]> {
    const { listings } = this;
    const began = listings ? Number(await this.runner.run(['busybox', 'date', '+%s'])) : 0;
    const recalls = listings?.hasManyIn(root);
    const { properties, datasetProperties } = this;
    const [{ rows, bookmarks: marks }, listed] = await Promise.all([
      bookmarks
        ? properties.withBookmarks(root, datasetProperties)
        : properties
            .ofExisting([root], datasetProperties, { recursive: true })
            .then((all) => ({ rows: all, bookmarks: [] })),
      // A backup always gives the top a snapshot, so there is no use in waiting to hear whether it has changed.
      this.versions([root], { recursive: !recalls, only: 'snapshot' }),
    ]);
    const datasets = datasetsIn(rows);
    const recalled = recalls ? await this.recallSnapshots(datasets.slice(1)) : [];
    const tree = joinTree(datasets, inOrder([...listed, ...recalled, ...marks]));
    for (const dataset of tree) listings?.remember(dataset, began);
    return tree;
  }

  /** Lists the snapshots of only those datasets whose remembered list is out of date. */
  private async recallSnapshots(datasets: readonly Dataset[]): Promise<Version[]> {
    const known = datasets.map((dataset) => this.listings?.recall(dataset));
    const changed = datasets.flatMap(({ name }, at) => (known[at] ? [] : name));
    return [...known.flatMap((each) => each ?? []), ...(await this.versions(changed, { only: 'snapshot' }))];
  }

  forgetPool(pool: string): void {
    this.listings?.forget(pool);
  }

  /** Like `tree`, with the versions' details. Empty if the dataset does not exist. */
  async detailedTree(root: string): Promise<DetailedDataset[]> {
    const [datasets, versions] = await Promise.all([
      this.existingDatasets([root], { recursive: true }),
      listExisting(this.runner, listVersions([root], { recursive: true, detailed: true })),
    ]);
    return joinTree(datasets, parseDetailedVersions(versions));
  }

  /** Reads the named snapshots and bookmarks that exist, with their details, oldest first. */
  async details(names: readonly string[]): Promise<DetailedVersion[]> {
    const found = parseDetailedVersions(
      await listEach(this.runner, names, (some) => listVersions(some, { detailed: true })),
    );
    for (const version of snapshotsOf({ versions: found })) this.dates.remember(version);
    return found;
  }

  /** Gives some versions their present details. One that has gone, or whose name another has taken, gets none. */
  async fillInDetails(versions: readonly Version[]): Promise<void> {
    const found = await this.details([...new Set(versions.map(({ name }) => name))]);
    const byName = new Map(found.map((each) => [each.name, each]));
    for (const version of versions) {
      const details = byName.get(version.name);
      if (details?.guid === version.guid) Object.assign(version, details, { isBackupBase: version.isBackupBase });
    }
  }

  /** Gives some snapshots their dates and Poolbar's marks. It asks ZFS only about those that it has never seen. */
  async fillInDates(snapshots: readonly Version[]): Promise<void> {
    await this.fillInDetails(this.recallDates(snapshots));
  }

  /** Like `fillInDates`, but without asking ZFS. Returns the snapshots that still have no date. */
  recallDates<V extends Version>(snapshots: readonly V[]): V[] {
    const undated = snapshots.filter(({ createdAt }) => createdAt === undefined);
    return undated.filter((snapshot) => Object.assign(snapshot, this.dates.recall(snapshot)).createdAt === undefined);
  }
}
