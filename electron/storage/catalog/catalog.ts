import { lines } from '../../common/text';
import { poolOf } from '../../common/zfs-names';
import type { Dataset, DetailedVersion, Version } from '../../contract/datasets';
import type { Runner } from '../../vm/process';
import { listDatasets, parseDatasets } from '../../zfs/datasets';
import { joinTree, snapshotsOf, type DetailedDataset, type VersionedDataset } from '../../zfs/trees';
import { inOrder, listVersions, parseDetailedVersions, parseVersions, type VersionListing } from '../../zfs/versions';
import type { DateCache } from './date-cache';
import type { ListingCache } from './listing-cache';

/** A command over SSH has room for 128 KiB. */
const NAME_BYTES_A_COMMAND = 60_000;

const GONE = /: (dataset does not exist|bookmark does not exist|no such pool)$/;

/** Cuts names into groups that each fit one command. */
export function inCommands(names: readonly string[]): string[][] {
  const groups: string[][] = [];
  let room = 0;
  for (const name of names) {
    if (room < name.length) room = NAME_BYTES_A_COMMAND;
    if (room === NAME_BYTES_A_COMMAND) groups.push([]);
    groups.at(-1)?.push(name);
    room -= name.length + 3;
  }
  return groups;
}

/**
 * Reads the datasets, snapshots and bookmarks of one machine. ZFS takes about ten times as long for a snapshot's
 * details as for its name and GUID, so callers list quickly, and then ask for the details that they need.
 */
export class Catalog {
  constructor(
    private readonly runner: Runner,
    private readonly dates: DateCache,
    /** Only our own guest's listings are remembered. */
    private readonly listings?: ListingCache,
  ) {}

  /** The named pools or datasets, and all below them. It throws if one does not exist. */
  async datasets(...roots: string[]): Promise<Dataset[]> {
    return roots.length > 0
      ? parseDatasets(await this.runner.run(listDatasets(roots, true, Boolean(this.listings))))
      : [];
  }

  /** Reads the named datasets that exist, and with `recursive` all below them. */
  async existingDatasets(names: readonly string[], { recursive = false } = {}): Promise<Dataset[]> {
    return parseDatasets(await this.listEach(names, (some) => listDatasets(some, recursive, Boolean(this.listings))));
  }

  async has(dataset: string): Promise<boolean> {
    return (await this.listExisting(['zfs', 'list', '-Ho', 'name', dataset])) !== '';
  }

  /** The GUID of a pool's top dataset. Unlike the pool's own, it outlasts `zpool reguid`, and anyone may ask for it. */
  async idOfPool(dataset: string): Promise<string> {
    return (await this.runner.run(['zfs', 'get', '-Hpo', 'value', 'guid', poolOf(dataset)])).trim();
  }

  /** The snapshots and bookmarks of those of some datasets that exist, oldest first and without details. */
  async versions(datasets: readonly string[], listing: Omit<VersionListing, 'detailed'> = {}): Promise<Version[]> {
    return parseVersions(await this.listEach(datasets, (some) => listVersions(some, listing)));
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
    const [datasets, listed] = await Promise.all([
      this.existingDatasets([root], { recursive: true }),
      this.versions(recalls && !bookmarks ? [] : [root], {
        recursive: true,
        only: recalls ? 'bookmark' : bookmarks ? undefined : 'snapshot',
      }),
    ]);
    const tree = joinTree(datasets, recalls ? inOrder([...(await this.recallSnapshots(datasets)), ...listed]) : listed);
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
      this.listExisting(listVersions([root], { recursive: true, detailed: true })),
    ]);
    return joinTree(datasets, parseDetailedVersions(versions));
  }

  /** Reads the named snapshots and bookmarks that exist, with their details, oldest first. */
  async details(names: readonly string[]): Promise<DetailedVersion[]> {
    const found = parseDetailedVersions(await this.listEach(names, (some) => listVersions(some, { detailed: true })));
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

  /** Runs a listing that has no rows for what does not exist, or was destroyed meanwhile. Any other failure throws. */
  async listExisting(argv: readonly string[]): Promise<string> {
    const outcome = await this.runner.attempt(argv, [1]);
    const complaints = lines(outcome.stderr);
    if (outcome.status === 0 || (complaints.length > 0 && complaints.every((line) => GONE.test(line))))
      return outcome.stdout;
    throw this.runner.explain(argv, outcome);
  }

  /** Like `listExisting`, for any number of names. Without a name ZFS would list everything, so nothing is run. */
  async listEach(names: readonly string[], commandFor: (some: string[]) => string[]): Promise<string> {
    let output = '';
    for (const some of inCommands(names)) output += await this.listExisting(commandFor(some));
    return output;
  }
}
