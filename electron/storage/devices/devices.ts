import { oneAtATime, until } from '../../common/async';
import { messageOf, PoolbarError } from '../../common/errors';
import { leavesOf } from '../../common/pools/vdevs';
import { isWithin } from '../../common/text';
import type { PoolStatus, Vdev } from '../../contract/state';
import { passOver } from '../../platform/log';
import { system } from '../../platform/system';
import type { Disk, DiskLink, Disks, LinkedPartition } from '../../vm/disks';
import { partitionPrefix } from '../../zfs/formats/label';
import { LIST_IMPORT_OPTIONS, parseImportOptions } from '../../zfs/listings';
import { asZfsJsonSpells, parseStatus, READ_STATUS } from '../../zfs/status';
import type { Zfs } from '../zfs';
import { vdevPath, type Candidate, type Candidates } from './candidates';
import { checkNotImportedNatively, checkWritable } from './device-checks';
import { flushDrives } from './flush';
import { restoreLabelAreas, saveLabelAreas, type SavedLabelAreas } from './label-areas';
import type { Loans } from './loans';
import { causeOfSuspension } from './suspension';

/** The disks that one command needs, by LUN. They stay attached until it is done, in a pool or not. */
export type Lease = Set<number>;

export interface Presentation {
  readOnly?: boolean;
  asFile?: boolean;
  /** The device's pools are to be read. A device that is about to be overwritten keeps ZFS's own partitions. */
  isForImport?: boolean;
  /** The command will label it. If no pool takes it, it gets back what was there. */
  isNew?: boolean;
  /** The command is about the vdev at this path, so a file that took its place may have the path. */
  mayTakeOver?: boolean;
}

const linksTo = ({ path, partitionPrefix: prefix }: DiskLink, vdevPath: string): boolean =>
  vdevPath === path || (prefix !== '' && vdevPath.startsWith(prefix) && /^\d+$/.test(vdevPath.slice(prefix.length)));

function linkFor({ path, source, partitionOf, table, labels }: Candidate, asFile: boolean): DiskLink {
  const prefix = partitionPrefix(path, source.isDevice);
  const isWholeFile = asFile && !labels.some(({ partition }) => partition !== null);
  if (source.isDevice && isWholeFile) return { path, shape: 'file', partitionPrefix: '' };
  if (source.isDevice && !partitionOf) return { path, shape: 'disk', partitionPrefix: prefix };

  if (source.isDevice) return { path, shape: 'partition', partitionPrefix: '' };
  return { path, shape: isWholeFile ? 'file' : 'node', partitionPrefix: table ? prefix : '' };
}

/** The partitions that hold a pool, as far as they are there. */
function partitionsOf(candidate: Candidate, asFile: boolean): LinkedPartition[] {
  return candidate.labels.flatMap((label) => {
    const partition = candidate.table?.partitions.find(({ number }) => number === label.partition);
    if (!partition || candidate.partitionOf) return [];
    const size = Math.min(partition.size, candidate.source.size - partition.start);
    return { ...partition, size, path: vdevPath(candidate, label), asFile: label.isFileVdev ?? asFile };
  });
}

/** Keeps attached exactly the disks that a pool or a running command uses. */
export class Devices {
  /** The imported pools, as last read. */
  pools: PoolStatus[] = [];
  /** How each of them was imported, by GUID. */
  importOptions: ReturnType<typeof parseImportOptions> = new Map();
  private readonly leases = new Set<Lease>();
  /** The saved label areas of the new devices that no pool has taken yet, by LUN. */
  private readonly savedAreas = new Map<number, SavedLabelAreas>();
  private readonly parities = new Map<string, number>();
  private readonly exclusively = oneAtATime();
  private reconciling = 0;

  constructor(
    readonly disks: Disks,
    private readonly zfs: Zfs,
    readonly candidates: Candidates,
    private readonly loans: Loans,
    /** A guest that has just started has no pools, which spares the first reading. */
    private isGuestNew: boolean,
  ) {}

  lease(): Lease {
    const lease: Lease = new Set();
    this.leases.add(lease);
    return lease;
  }

  /** Waits a while for running commands to finish with their disks. Those are detached after the lease has ended. */
  async quiet(): Promise<void> {
    await until(() => this.leases.size === 0 && this.reconciling === 0, 10_000);
  }

  get leaves(): (Vdev & { path: string })[] {
    return this.pools.flatMap(({ vdevs }) => leavesOf(vdevs));
  }

  /** The attached disk behind a vdev's path, and the path under which it was attached. */
  behind(vdevPath: string): { disk: Disk; path: string } | undefined {
    return this.disks.all.flatMap((disk) =>
      disk.links.filter((link) => linksTo(link, vdevPath)).map(({ path }) => ({ disk, path })),
    )[0];
  }

  isAttached({ source }: Candidate): boolean {
    return this.disks.all.some(({ identity }) => identity === source.identity);
  }

  /** The pools that live on a command's disks. */
  poolsOn(lease: Lease): PoolStatus[] {
    return this.pools.filter(({ vdevs }) =>
      leavesOf(vdevs).some(({ path }) => lease.has(this.behind(path)?.disk.lun ?? 0)),
    );
  }

  /** Makes a host file or disk appear in the guest at its own path. */
  present(lease: Lease, candidate: Candidate, how: Presentation = {}): Promise<void> {
    return this.exclusively(async () => {
      const { path, source } = candidate;
      const readOnly = how.readOnly ?? false;
      await this.checkOutsidePools([path, source.path]);
      await checkNotImportedNatively(candidate);
      if (!readOnly) await checkWritable(candidate);
      await this.freePath(candidate, how.mayTakeOver ?? false);

      let disk = this.disks.all.find(({ identity }) => identity === source.identity);
      if (disk?.readOnly && !readOnly) {
        throw new PoolbarError('in-use', `${path} is open read-only. Export its pool first.`);
      }
      if (!disk) {
        const saved = how.isNew && (await saveLabelAreas(candidate));
        disk = await this.disks.attach({ ...source, readOnly });
        if (saved) this.savedAreas.set(disk.lun, saved);
      }
      lease.add(disk.lun);
      if (disk.size < source.size) disk = await this.disks.resize(disk, source.size);
      const asFile = how.asFile ?? false;
      await this.disks.link(disk, linkFor(candidate, asFile), how.isForImport ? partitionsOf(candidate, asFile) : []);
    });
  }

  /** Keeps a disk attached for some work of our own. */
  async holding<T>({ lun }: Disk, work: () => Promise<T>): Promise<T> {
    const lease = this.lease().add(lun);
    return work().finally(() => this.exclusively(async () => this.leases.delete(lease)));
  }

  /** A disk's file has a new path or identity. Its pool is remembered there from now on. */
  noteMove(lun: number, changes: Pick<Disk, 'path' | 'identity' | 'node'>): Promise<void> {
    return this.exclusively(() => this.disks.noteMove(lun, changes));
  }

  /** Reads the pools afresh, ends a lease, and detaches what nothing uses. Returns what went wrong with those disks. */
  reconcile(ended?: Lease, expectsNewPool = false): Promise<string[]> {
    this.reconciling++;
    return this.exclusively(async () => {
      // Leases only end in here, so none can end between reading the pools and acting on them.
      if (ended) this.leases.delete(ended);
      if (!this.isGuestNew) await this.readPools(expectsNewPool);
      this.isGuestNew = false;
      return this.detachUnused();
    }).finally(() => this.reconciling--);
  }

  private async readPools(expectsNewPool: boolean): Promise<void> {
    const readOptions = (): Promise<Devices['importOptions']> =>
      this.zfs.run(LIST_IMPORT_OPTIONS).then(parseImportOptions);
    const [status, options] = await Promise.all([this.zfs.run(READ_STATUS), expectsNewPool ? readOptions() : null]);
    const pools = parseStatus(status, Date.now());
    for (const pool of pools) await this.complete(pool);
    for (const pool of pools.filter(({ health }) => health === 'SUSPENDED')) {
      pool.explanation = await causeOfSuspension(pool, (path) => this.behind(path));
    }
    const hasNewPool = pools.some((pool) => !this.pools.some(({ guid }) => guid === pool.guid));
    if (hasNewPool)
      this.importOptions = options && pools.every(({ guid }) => options.has(guid)) ? options : await readOptions();
    for (const { name, guid } of this.pools)
      if (!pools.some((pool) => pool.guid === guid)) this.zfs.catalog.forgetPool(name);
    this.pools = pools;
  }

  private async detachUnused(): Promise<string[]> {
    const unused = this.disks.all.filter((disk) => !this.isUsed(disk));
    const problems: string[] = [];
    for (const disk of this.disks.all) if (this.isInPool(disk)) this.savedAreas.delete(disk.lun);
    for (const disk of unused) {
      await this.disks.detach(disk);
      problems.push(...(await this.undoLabels(disk)));
    }
    if (!system.fsyncReachesDrive) problems.push(...(await flushDrives(unused)));
    if (this.leases.size > 0) return problems;
    const nodesOf = (disks: readonly Disk[]): string[] =>
      disks.filter(({ isDevice }) => isDevice).map(({ path }) => path);
    return [...problems, ...(await this.loans.giveBack(nodesOf(unused), nodesOf(this.disks.all)))];
  }

  /** Undoes what a refused command wrote to a new device, once the guest has let go of it. Returns what went wrong. */
  private async undoLabels({ lun, path }: Disk): Promise<string[]> {
    const saved = this.savedAreas.get(lun);
    if (!saved || this.disks.all.some((disk) => disk.lun === lun)) return [];
    this.savedAreas.delete(lun);
    return restoreLabelAreas(this.candidates, saved).then(
      () => [],
      (error) => [`${path} was not used, but may still carry a label of ZFS: ${messageOf(error)}`],
    );
  }

  private isUsed(disk: Disk): boolean {
    return [...this.leases].some((lease) => lease.has(disk.lun)) || this.isInPool(disk);
  }

  private isInPool(disk: Disk): boolean {
    return this.leaves.some(
      ({ guid, path, state }) =>
        disk.links.some((link) => linksTo(link, path)) || (guid === disk.heldFor && /ONLINE|DEGRADED/.test(state)),
    );
  }

  private async freePath({ path, source }: Candidate, mayTakeOver: boolean): Promise<void> {
    const earlier = this.behind(path)?.disk;
    if (!earlier || earlier.identity === source.identity) return;
    const user = this.leaves.find((leaf) => earlier.links.some((link) => linksTo(link, leaf.path)));
    if (!user || !mayTakeOver) {
      throw new PoolbarError('in-use', `An open pool still uses the file or disk that used to be at ${path}.`);
    }
    await this.disks.unlink(earlier, user.guid);
  }

  /** The guest would wait for the host, which would wait for the guest. */
  async checkOutsidePools(paths: string[]): Promise<void> {
    const holder = (await this.zfs.mounts()).find((mount) => paths.some((path) => isWithin(path, mount.path)));
    if (holder)
      throw new PoolbarError('refused', `${paths[0]} is inside the pool ${holder.dataset}. Move it out first.`);
  }

  /** Adds what ZFS's JSON leaves out: the parity of groups, and emoji in paths. Its plain output has both. */
  private async complete({ name, vdevs }: PoolStatus): Promise<void> {
    // The pool may have been exported since it was listed, which must not fail the reading of the others.
    const ask = (property: string, guid: string): Promise<string> =>
      this.zfs
        .run(['zpool', 'get', '-Hpo', 'value', property, name, guid])
        .then((value) => value.slice(0, -1), passOver(`Reading the ${property} of a device of ${name}`, ''));
    for (const group of vdevs.filter(({ type }) => type === 'raidz' || type === 'draid')) {
      group.parity = this.parities.get(group.guid) || Number(await ask('parity', group.guid));
      this.parities.set(group.guid, group.parity);
    }
    const paths = this.disks.all.flatMap(({ links }) => links.map(({ path }) => path));
    const misspelled = paths.filter((path) => asZfsJsonSpells(path) !== path).map(asZfsJsonSpells);
    for (const leaf of leavesOf(vdevs).filter(({ path }) => misspelled.some((lossy) => path.startsWith(lossy)))) {
      // Spares and cache devices have no properties to ask for.
      const exact = leaf.role === 'spare' || leaf.role === 'cache' ? '' : await ask('path', leaf.guid);
      leaf.path = exact.startsWith('/')
        ? exact
        : (paths.find((path) => asZfsJsonSpells(path) === leaf.path) ?? leaf.path);
    }
  }
}
