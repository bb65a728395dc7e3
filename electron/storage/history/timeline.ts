import { PoolbarError } from '../../common/errors';
import { isStaged } from '../../common/staged-names';
import { groupBy, lines, poolOf } from '../../common/text';
import type { MomentDetails, Timeline } from '../../contract/moments';
import { passOver } from '../../platform/log';
import { listSnapshots, parseSnapshots } from '../../zfs/datasets';
import { explainZfsFailure } from '../../zfs/errors';
import {
  listBarePoints,
  listDatasetFacts,
  parseBarePoints,
  parseDatasetFacts,
  type DatasetFacts,
  type Point,
} from '../../zfs/file-states';
import type { Devices } from '../devices/devices';
import type { Mounts } from '../mounts/mounts';
import type { Zfs } from '../zfs';
import { buildTree, isCopyFrom, type Tree } from './layout';
import { membersOf, momentsOf, summaryOf, type Dates, type Member, type TreeMoment } from './moments';

/** Of each dataset. They fill the timeline's first screen. */
const NEWEST = 20;
const NAMES_PER_COMMAND = 1000;

const GONE = /: (dataset does not exist|no such pool)$/;

export interface IndexedTree extends Tree {
  byLabel: Map<string, Member[]>;
  byGuid: Map<string, Member>;
}

/** Reads pools as trees through time. */
export class Trees {
  /** A date never changes, and is slow to read. */
  private readonly knownDates = new Map<string, number>();
  private readonly latest = new Map<string, IndexedTree>();

  constructor(
    private readonly zfs: Zfs,
    private readonly devices: Devices,
    private readonly mounts: Mounts,
  ) {}

  get dates(): Dates {
    return this.knownDates;
  }

  /** Runs a listing, and throws at any complaint except that something was destroyed or ejected meanwhile. */
  private async listSurvivors(argv: string[]): Promise<string> {
    const { status, stdout, stderr } = await this.zfs.attempt(argv);
    const complaints = lines(stderr);
    if (status === 0 || (complaints.length > 0 && complaints.every((line) => GONE.test(line)))) return stdout;
    throw explainZfsFailure(stderr);
  }

  /** The datasets of all pools that answer, except those that are still being filled. The `needed` pool must answer. */
  async datasets(needed?: string): Promise<DatasetFacts[]> {
    const answering = this.devices.pools.filter(({ name, health }) => health !== 'SUSPENDED' || name === needed);
    const read = async (pool: string): Promise<DatasetFacts[]> =>
      parseDatasetFacts(await this.listSurvivors(listDatasetFacts(pool))).filter(({ name }) => !isStaged(name));
    const all = answering.map(({ name }) =>
      name === needed ? read(name) : read(name).catch(passOver(`Reading the datasets of ${name}`, [])),
    );
    return (await Promise.all(all)).flat();
  }

  async read(pool: string): Promise<IndexedTree> {
    const { zfs, devices } = this;
    const status = devices.pools.find(({ name }) => name === pool);
    if (!status) throw new PoolbarError('missing', `No pool called ${pool} is open.`);
    if (status.health === 'SUSPENDED') await zfs.checkNotSuspended(pool, 'its snapshots can’t be read');
    const [everywhere, own] = await Promise.all([this.datasets(pool), zfs.run(listBarePoints([pool], true))]);
    const copies = everywhere.filter((each) => poolOf(each.name) !== pool && isCopyFrom(everywhere, pool, each));
    const listCopies = listBarePoints(
      copies.map(({ name }) => name),
      false,
    );
    const inCopies =
      copies.length > 0
        ? await this.listSurvivors(listCopies).catch(passOver(`Reading the backups of ${pool}`, ''))
        : '';

    const tree = buildTree(pool, everywhere, this.mounts.inGuest, parseBarePoints(own + inCopies));
    const members = membersOf(tree);
    const byGuid = new Map(members.toReversed().map((member) => [member.guid, member]));
    const indexed = { ...tree, byLabel: groupBy(members, ({ label }) => label), byGuid };
    this.latest.set(pool, indexed);
    return indexed;
  }

  /** As last read, unless that lacks a snapshot or the mounts have changed. */
  async recent(pool: string, ...guids: string[]): Promise<IndexedTree> {
    const tree = this.latest.get(pool);
    const mounted = new Map(this.mounts.inGuest.map(({ dataset, path }) => [dataset, path]));
    const isCurrent =
      tree?.branches.every(({ dataset, mountedAt }) => mountedAt === (mounted.get(dataset) ?? null)) &&
      guids.every((guid) => tree.byGuid.has(guid));
    return tree && isCurrent ? tree : this.read(pool);
  }

  /** Snapshots of one transaction have one date, so one of them is asked. */
  async learnDates(points: readonly Point[]): Promise<void> {
    const unknown = points.filter(({ guid }) => !this.knownDates.has(guid));
    const together = [...groupBy(unknown, ({ snapshot, txg }) => `${poolOf(snapshot)} ${txg}`).values()];
    for (let start = 0; start < together.length; start += NAMES_PER_COMMAND) {
      const batch = together.slice(start, start + NAMES_PER_COMMAND);
      const groups = new Map(batch.map((group) => [group[0]?.guid, group]));
      const names = batch.flatMap(([first]) => first?.snapshot ?? []);
      // One that was destroyed meanwhile gets no date, and so leaves the timeline.
      const stdout = await this.listSurvivors(['zfs', 'get', '-Hpo', 'value', 'guid,creation', '--', ...names]);
      for (const [, guid, seconds] of lines(stdout)
        .join(' ')
        .matchAll(/(\d+) (\d+)/g)) {
        for (const point of groups.get(guid) ?? []) this.knownDates.set(point.guid, Number(seconds) * 1000);
      }
    }
  }

  async allMoments(tree: IndexedTree): Promise<TreeMoment[]> {
    const members = [...tree.byLabel.values()].flat();
    await this.learnDates(members);
    return momentsOf(members, this.dates);
  }

  /** The moment of each of some snapshots, by their GUIDs. */
  async momentsWith(tree: IndexedTree, guids: Iterable<string>): Promise<Map<string, TreeMoment>> {
    const labels = new Set([...guids].map((guid) => tree.byGuid.get(guid)?.label ?? ''));
    const namesakes = [...labels].flatMap((label) => tree.byLabel.get(label) ?? []);
    await this.learnDates(namesakes);
    return new Map(
      momentsOf(namesakes, this.dates).flatMap((moment) => moment.members.map(({ guid }) => [guid, moment] as const)),
    );
  }

  async moment(tree: IndexedTree, id: string): Promise<TreeMoment> {
    const moment = (await this.momentsWith(tree, [id])).get(id);
    if (!moment) throw new PoolbarError('missing', 'That snapshot no longer exists.');
    return moment;
  }

  async timeline(pool: string, newestOnly: boolean): Promise<Timeline> {
    const tree = await this.read(pool);
    const members = [...tree.byLabel.values()].flat();
    const newest = tree.branches.flatMap(({ series }) => series.flatMap(({ points }) => points.slice(-NEWEST)));
    await this.learnDates(newestOnly ? newest : members);
    return {
      moments: momentsOf(members, this.dates).map(summaryOf),
      isWhole: !newestOnly || members.every(({ guid }) => this.dates.has(guid)),
      datasets: tree.branches.flatMap(({ facts, path }) => (facts ? { name: facts.name, path } : [])),
    };
  }

  async describe(pool: string, ids: string[]): Promise<MomentDetails[]> {
    const moments = await this.momentsWith(await this.recent(pool), ids);
    const namesIn = (id: string): string[] =>
      moments.get(id)?.members.flatMap(({ snapshot, series }) => (series.inBackup ? [] : snapshot)) ?? [];
    const names = ids.flatMap(namesIn);
    const found = names.length > 0 ? parseSnapshots(await this.listSurvivors(listSnapshots(names))) : [];
    const byName = new Map(found.map((snapshot) => [snapshot.name, snapshot]));
    return ids.map((id) => {
      const snapshots = namesIn(id).flatMap((name) => byName.get(name) ?? []);
      return {
        id,
        snapshots: snapshots.map(({ name }) => name),
        used: snapshots.reduce((sum, { used }) => sum + used, 0),
        held: snapshots.filter(({ holds }) => holds > 0).map(({ name }) => name),
        isCloned: snapshots.some(({ clones }) => clones.length > 0),
      };
    });
  }
}
