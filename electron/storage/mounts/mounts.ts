import { statfs } from 'node:fs/promises';
import { oneAtATime, until, withinOrNull } from '../../common/async';
import { messageOf } from '../../common/errors';
import { datasetOf, poolOf } from '../../common/zfs-names';
import { programsUsing } from '../../host/files/open-files';
import { log, passOver } from '../../platform/log';
import type { DatasetMount } from '../../zfs/mount-table';
import type { Readers } from '../readers';
import type { Shares } from '../shares/shares';
import type { Zfs } from '../zfs';
import type { AttachedVolumes } from './attached-volumes';
import type { FileServers } from './file-servers';
import { readGuestMounts } from './guest-mounts';
import type { ActiveMount, HostMounts } from './host-mounts';
import { mountChanges, wantedMounts } from './mount-changes';
import type { Nfs } from './nfs/server';
import type { Ownership } from './ownership';
import { TaskMounts } from './task-mounts';

export interface MountsOptions {
  zfs: Zfs;
  host: HostMounts;
  hostForTasks: HostMounts;
  nfs: Nfs | null;
  fileServers: FileServers;
  shares: Shares;
  attached: AttachedVolumes;
  ownership: Ownership;
  readers: Readers;
  root: string;
  /** Whether datasets appear on the host without being asked for. */
  automatic: boolean;
}

type DatasetTest = (dataset: string) => boolean;

export interface WithdrawalScope {
  /** Whether a volume takes its mounted snapshots along, as it does by default. */
  withSnapshots: boolean;
}

/** Makes the host's mounts, and the shares, follow the guest's mounts. */
export class Mounts {
  readonly host: HostMounts;
  readonly forTasks: TaskMounts;
  readonly shares: Shares;
  readonly attached: AttachedVolumes;
  readonly root: string;
  readonly automatic: boolean;
  inGuest: DatasetMount[] = [];
  /** Why a dataset isn't mounted on the host. */
  problems = new Map<string, string>();
  private following = false;
  private readonly withdrawn = new Set<DatasetTest>();
  private readonly isWithdrawn: DatasetTest = (dataset) => [...this.withdrawn].some((matches) => matches(dataset));
  private readonly exclusively = oneAtATime();

  constructor(private readonly options: MountsOptions) {
    this.host = options.host;
    this.shares = options.shares;
    this.attached = options.attached;
    this.root = options.root;
    this.automatic = options.automatic;
    const { zfs, hostForTasks: host, root, nfs } = options;
    const publish = (): Promise<void> =>
      this.exclusively(async () => {
        await nfs?.publish(this.inGuest, [...this.forTasks.inUse]);
        await nfs?.prepareHost(this.inGuest, [...this.host.active, ...this.forTasks.inUse]);
      });
    this.forTasks = new TaskMounts({ zfs, host, root, publish, flush: async () => nfs?.flush() });
  }

  /** Null unless NFS is served there. */
  get nfsPort(): number | null {
    return this.options.nfs?.openedPort ?? null;
  }

  /** Programs that are told to end together with us may be saving their files. */
  async waitUntilUnused(milliseconds: number): Promise<void> {
    const isUnused = async (): Promise<boolean> =>
      (await Promise.all(this.host.active.map(({ path }) => programsUsing(path)))).flat().length === 0;
    await withinOrNull(milliseconds, until(isUnused, milliseconds)).catch(passOver('Looking for open files'));
  }

  /** Call it once the known pools are back. Until then the host is left alone, so NFS mounts outlast a restart. */
  beginFollowing(): void {
    this.following = true;
  }

  /** Returns the problems that are new. */
  reconcile(): Promise<string[]> {
    return this.exclusively(async () => {
      const { zfs, ownership, nfs } = this.options;
      const { mounts, refused } = await readGuestMounts(zfs, this.root);
      await ownership.handOver(mounts);
      this.inGuest = mounts;
      const earlier = this.problems;
      if (!this.following) {
        for (const problem of refused.values()) log(problem);
        return [];
      }
      const { made, problems: unattached } = await this.attached.restore(mounts, this.isWithdrawn);
      if (made.length > 0) this.inGuest = await zfs.mounts();
      if (!this.automatic) for (const { path, dataset } of made) this.host.request(path, dataset);
      await nfs?.publish(this.inGuest, [...this.forTasks.inUse]);
      this.problems = new Map([...refused, ...unattached, ...(await this.updateHost())]);
      await this.shares.publish(this.inGuest, this.isWithdrawn);
      return [...this.problems].filter(([dataset, text]) => earlier.get(dataset) !== text).map(([, text]) => text);
    });
  }

  /**
   * Unmounts the datasets that a command is about to take away, and keeps them unmounted until the
   * returned function is called. Unless forced, it refuses while programs or other computers use them.
   */
  async withdraw(
    named: DatasetTest,
    force: boolean,
    { withSnapshots }: WithdrawalScope = { withSnapshots: true },
  ): Promise<() => void> {
    await this.forTasks.withdraw(named, force);
    const matches: DatasetTest = (name) => named(name) || (withSnapshots && named(datasetOf(name)));
    return this.exclusively(async () => {
      if (!force) await this.shares.checkUnused(matches);
      const { active } = this.host;
      // A program's close() reaches the guest a moment after it returns. One round trip flushes that.
      const pools = this.inGuest.filter(({ dataset }) => matches(dataset)).map(({ dataset }) => poolOf(dataset));
      const trips = active.filter(({ dataset }) => pools.includes(poolOf(dataset))).map(({ path }) => statfs(path));
      await withinOrNull(1000, Promise.all(trips)).catch(passOver('Reaching a mount before unmounting'));
      for (const mount of active.filter(({ dataset }) => matches(dataset))) await this.host.unmount(mount, force);
      // If a share still holds a dataset, ZFS says that it is busy.
      await this.shares.withdraw(matches).catch(passOver('Taking shares away'));
      await this.closeVolumes(matches);
      this.withdrawn.add(matches);
      return () => void this.withdrawn.delete(matches);
    });
  }

  /** Makes sure that nothing of our own keeps a dataset or snapshot busy. */
  async releaseDatasets(): Promise<void> {
    const { nfs, readers, fileServers } = this.options;
    await Promise.all([nfs?.flush(), this.shares.flush(), readers.finish(), fileServers.release()]);
  }

  async announceRollback(): Promise<void> {
    await this.options.nfs?.announceRollback();
  }

  /** Makes the host's FUSE mounts forget what has changed. Returns a problem if one has not. */
  async showChanges(rewritten?: string): Promise<string[]> {
    try {
      await this.options.fileServers.showChanges(rewritten);
      return [];
    } catch (error) {
      return [`A pool's folder may still show earlier files: ${messageOf(error)}`];
    }
  }

  /** The mounts that someone else took away, as Finder's Eject does. */
  ejected(): Promise<ActiveMount[]> {
    return this.exclusively(() => this.host.vanished());
  }

  /** FUSE mounts die with their guest. NFS mounts wait for the next one, and their open files go on. */
  dropDead(): Promise<void> {
    return this.exclusively(async () => {
      for (const mount of this.host.active) if (mount.transport === 'fuse') await this.host.unmount(mount, true);
    });
  }

  unmountRequested(mount: ActiveMount): Promise<void> {
    return this.exclusively(async () => {
      await this.host.unmount(mount, false);
      this.host.request(mount.path, null);
    });
  }

  /** Unmounts the file systems inside volumes. They keep their volumes open, and ZFS can't unmount them. */
  private async closeVolumes(matches: DatasetTest): Promise<void> {
    const { zfs, nfs } = this.options;
    const closing = this.inGuest.filter(({ dataset, isVolume }) => isVolume && matches(dataset));
    if (closing.length === 0) return;
    await nfs?.flush();
    for (const { dataset } of closing) {
      await zfs.run(['close-volume', dataset]);
      for (const { path } of this.host.requested.filter((each) => each.dataset === dataset))
        this.host.request(path, null);
    }
    this.inGuest = this.inGuest.filter((mount) => !closing.includes(mount));
  }

  /** Returns why some datasets could not be mounted. */
  private async updateHost(): Promise<Map<string, string>> {
    const { host, inGuest, automatic, isWithdrawn } = this;
    const broken = await host.broken();
    const wanted = wantedMounts({ inGuest, automatic, requested: host.requested, isWithdrawn });
    const { drop, add } = mountChanges(wanted, host.active, broken);
    await this.options.nfs?.prepareHost(inGuest, [...host.active, ...add, ...this.forTasks.inUse]);
    for (const mount of drop) await host.unmount(mount, true);
    const problems = new Map<string, string>();
    for (const want of add) {
      const inner = inGuest.map(({ path }) => path).filter((path) => path.startsWith(`${want.guestPath}/`));
      await host.mount(want, inner).catch((error) => problems.set(want.dataset, messageOf(error)));
    }
    return problems;
  }
}
