import { protectedFolderOf } from '../../common/backups/folders';
import { tagInLabel } from '../../common/backups/labels';
import { PoolbarError } from '../../common/errors';
import { isStaged } from '../../common/staged-names';
import { groupBy, isWithin } from '../../common/text';
import { datasetOf, poolOf } from '../../common/zfs-names';
import type { Dataset } from '../../contract/datasets';
import type { MomentDetails, Timeline } from '../../contract/moments';
import { passOver } from '../../platform/log';
import { snapshotsOf } from '../../zfs/trees';
import { readManifests, type Manifest } from '../catalog/manifest';
import { readPartialMarks } from '../catalog/partial';
import type { Devices } from '../devices/devices';
import type { Mounts } from '../mounts/mounts';
import type { Zfs } from '../zfs';
import { buildTree, isCopyFrom, sourceOf, treeOfCopy, type Tree } from './layout';
import { membersOf, momentsOf, summaryOf, withUnchangedMembers, type Member, type TreeMoment } from './moments';

/** How many snapshots of each dataset fill the timeline's first screen. */
const NEWEST = 20;

export interface IndexedTree extends Tree {
  byLabel: Map<string, Member[]>;
  byGuid: Map<string, Member>;
  /** The manifests that were looked for, by their snapshots' names. */
  manifests: Map<string, Manifest | undefined>;
}

/** Reads pools as trees through time. */
export class Timelines {
  private readonly latest = new Map<string, IndexedTree>();

  constructor(
    private readonly zfs: Zfs,
    private readonly devices: Devices,
    private readonly mounts: Mounts,
  ) {}

  /** The datasets of all pools that answer, except those that are still being filled. The `needed` pool must answer. */
  async datasets(needed?: string): Promise<Dataset[]> {
    const answering = this.devices.pools.filter(({ name, health }) => health !== 'SUSPENDED' || name === needed);
    const read = async (pool: string): Promise<Dataset[]> =>
      (await this.zfs.catalog.existingDatasets([pool], { recursive: true })).filter(({ name }) => !isStaged(name));
    const all = answering.map(({ name }) =>
      name === needed ? read(name) : read(name).catch(passOver(`Reading the datasets of ${name}`, [])),
    );
    return (await Promise.all(all)).flat();
  }

  /** The folder that a dataset is the copy of, or null. */
  async protectedFolder(dataset: string): Promise<string | null> {
    const [facts] = await this.zfs.catalog.existingDatasets([dataset]);
    return facts ? protectedFolderOf(facts) : null;
  }

  /** `top` is a pool, or a protected folder's copy. With `backup`, the tree has only the snapshots in that copy. */
  async read(top: string, backup?: string): Promise<IndexedTree> {
    const { zfs, devices } = this;
    const pool = poolOf(top);
    const status = devices.pools.find(({ name }) => name === pool);
    if (!status) throw new PoolbarError('missing', `No pool called ${pool} is open.`);
    if (status.health === 'SUSPENDED') await zfs.checkNotSuspended(pool, 'its snapshots can’t be read');
    const [everywhere, own] = await Promise.all([
      this.datasets(pool),
      zfs.catalog.versions([top], { recursive: top === pool }),
    ]);
    const copies = everywhere
      .filter((each) => poolOf(each.name) !== pool && isCopyFrom(everywhere, pool, each))
      .filter((each) => top === pool || sourceOf(each, pool) === top);
    const inCopies = await zfs.catalog
      .versions(copies.map(({ name }) => name))
      .catch(passOver(`Reading the backups of ${top}`, []));

    const versions = [...own, ...inCopies].filter(({ name }) => !backup || isWithin(datasetOf(name), backup));
    const whole = buildTree(pool, everywhere, this.mounts.inGuest, snapshotsOf({ versions }));
    const tree = top === pool ? whole : treeOfCopy(whole, top);
    const members = membersOf(tree);
    const byGuid = new Map(members.toReversed().map((member) => [member.guid, member]));
    const indexed = { ...tree, byLabel: groupBy(members, ({ label }) => label), byGuid, manifests: new Map() };
    if (!backup) this.latest.set(top, indexed);
    return indexed;
  }

  /** A pool's tree as last read, unless that lacks a snapshot or the mounts have changed. */
  async recent(pool: string, ...guids: string[]): Promise<IndexedTree> {
    const tree = this.latest.get(pool);
    const mounted = new Map(this.mounts.inGuest.map(({ dataset, path }) => [dataset, path]));
    const isCurrent =
      tree?.branches.every(({ dataset, mountedAt }) => mountedAt === (mounted.get(dataset) ?? null)) &&
      guids.every((guid) => tree.byGuid.has(guid));
    return tree && isCurrent ? tree : this.read(pool);
  }

  /** Gives members their dates. Snapshots of one transaction have one date, so ZFS is asked about one of them. */
  async learnDates(members: readonly Member[]): Promise<void> {
    const { catalog } = this.zfs;
    const together = [...groupBy(catalog.recallDates(members), ({ name, txg }) => `${poolOf(name)} ${txg}`).values()];
    // A snapshot that was destroyed meanwhile gets no date, and so leaves the timeline.
    await catalog.fillInDates(together.flatMap(([first]) => first ?? []));
    for (const group of together) for (const member of group) member.createdAt = group[0]?.createdAt;
  }

  /** A moment with all that it holds. Only its manifest knows what a backup has for the datasets that it skipped. */
  async complete(tree: IndexedTree, moment: TreeMoment): Promise<TreeMoment> {
    const carrier = moment.members[0]?.name;
    if (!carrier || tagInLabel(moment.label) === null || moment.members.length === tree.branches.length) return moment;
    if (!tree.manifests.has(carrier)) {
      const found = await readManifests(this.zfs, [carrier]).catch(passOver(`Reading ${carrier}`));
      if (found) tree.manifests.set(carrier, found.get(carrier));
    }
    const manifest = tree.manifests.get(carrier);
    return manifest ? withUnchangedMembers(moment, manifest, tree.byGuid) : moment;
  }

  async allMoments(tree: IndexedTree): Promise<TreeMoment[]> {
    const members = [...tree.byLabel.values()].flat();
    await this.learnDates(members);
    return momentsOf(members);
  }

  /** The moment of each of some snapshots, by their GUIDs. */
  async momentsWith(tree: IndexedTree, guids: Iterable<string>): Promise<Map<string, TreeMoment>> {
    const labels = new Set([...guids].map((guid) => tree.byGuid.get(guid)?.label ?? ''));
    const namesakes = [...labels].flatMap((label) => tree.byLabel.get(label) ?? []);
    await this.learnDates(namesakes);
    return new Map(momentsOf(namesakes).flatMap((moment) => moment.members.map(({ guid }) => [guid, moment] as const)));
  }

  async moment(tree: IndexedTree, id: string): Promise<TreeMoment> {
    const moment = (await this.momentsWith(tree, [id])).get(id);
    if (!moment) throw new PoolbarError('missing', 'That snapshot no longer exists.');
    return this.complete(tree, moment);
  }

  async timeline(pool: string, newestOnly: boolean): Promise<Timeline> {
    const tree = await this.read(pool);
    const members = [...tree.byLabel.values()].flat();
    const bySeries = groupBy(membersOf(tree), ({ series }) => series.dataset);
    const newest = [...bySeries.values()]
      .flatMap((own) => own.slice(-NEWEST))
      .flatMap(({ guid }) => tree.byGuid.get(guid) ?? []);
    this.zfs.catalog.recallDates(members);
    await this.learnDates(newestOnly ? newest : members);
    return {
      moments: momentsOf(members).map(summaryOf),
      isWhole: !newestOnly || members.every(({ createdAt }) => createdAt !== undefined),
      datasets: tree.branches.flatMap(({ facts, path }) => (facts ? { name: facts.name, path } : [])),
    };
  }

  async describe(pool: string, ids: string[]): Promise<MomentDetails[]> {
    const moments = await this.momentsWith(await this.recent(pool), ids);
    const ofFoldersIn = (id: string): string[] =>
      moments.get(id)?.members.flatMap(({ name, branch }) => (branch.hostFolder ? name : [])) ?? [];
    const namesIn = (id: string): string[] =>
      moments.get(id)?.members.flatMap(({ name, series }) => (series.inBackup ? [] : name)) ?? [];
    const names = ids.flatMap(namesIn);
    const [found, marks] = await Promise.all([
      this.zfs.catalog.details(names),
      readPartialMarks(this.zfs, ids.flatMap(ofFoldersIn)),
    ]);
    const byName = new Map(found.map((snapshot) => [snapshot.name, snapshot]));
    return ids.map((id) => {
      const snapshots = namesIn(id).flatMap((name) => byName.get(name) ?? []);
      return {
        id,
        snapshots: snapshots.map(({ name }) => name),
        used: snapshots.reduce((sum, { used }) => sum + used, 0),
        held: snapshots.filter(({ holds }) => holds > 0).map(({ name }) => name),
        isCloned: snapshots.some(({ clones }) => clones.length > 0),
        lacks: ofFoldersIn(id)
          .map((name) => marks.get(name))
          .find(Boolean),
      };
    });
  }
}
