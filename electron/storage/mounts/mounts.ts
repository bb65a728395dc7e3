import { statfs } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { oneAtATime, withinOrNull } from '../../common/async';
import { messageOf, PoolbarError } from '../../common/errors';
import { transportName, type TransportName } from '../../contract/state';
import { StateFile } from '../../platform/state-file';
import { isWithin, poolOf } from '../../common/text';
import type { Helper } from '../../host/helper';
import { makeMountFolder, removeMountFolder } from '../../host/mount-folders';
import { isMounted, readMountTable } from '../../host/mount-table';
import { programsUsing } from '../../host/open-files';
import { onMac } from '../../host/run';
import type { Transport } from '../../host/transports';
import { topmost, type DatasetMount } from '../../zfs/mount-table';
import { isAlive } from '../../platform/processes';

const request = z.object({ dataset: z.string(), path: z.string() });
const activeMount = request.extend({
  guestPath: z.string(),
  source: z.string(),
  pid: z.number().nullable(),
  transport: transportName,
  madeFolder: z.string().nullable(),
});
const mountRecord = z.object({ active: z.array(activeMount), requested: z.array(request) });

export type ActiveMount = z.infer<typeof activeMount>;
type Wanted = Pick<ActiveMount, 'dataset' | 'path' | 'guestPath'>;

export interface MountsOptions {
  runFolder: string;
  helper: Helper;
  transports: Record<TransportName, Transport>;
  /** Whether datasets appear on the host without being asked for. */
  automatic: boolean;
  readGuestMounts(): Promise<DatasetMount[]>;
  /** False until the known pools are back. NFS mounts from before a restart must outlast that time. */
  isReady(): boolean;
}

/** Makes the host's mounts follow the guest's. */
export class Mounts {
  inGuest: DatasetMount[] = [];
  /** Why a dataset isn't mounted on the host. */
  problems = new Map<string, string>();
  private readonly record: StateFile<z.infer<typeof mountRecord>>;
  private readonly refused: [string, string][] = [];
  private readonly withdrawn = new Set<(dataset: string) => boolean>();
  private readonly exclusively = oneAtATime();

  constructor(private readonly options: MountsOptions) {
    const empty = { active: [], requested: [] };
    this.record = new StateFile(join(options.runFolder, 'mounts.json'), mountRecord, empty, () => undefined);
  }

  get active(): readonly ActiveMount[] {
    return this.record.value.active;
  }

  get cacheMilliseconds(): number {
    return Math.max(0, ...this.active.map((mount) => this.transportOf(mount).cacheMilliseconds));
  }

  /** The outermost host mount of a pool. */
  ofPool(pool: string): ActiveMount | undefined {
    const own = this.active.filter(({ dataset }) => poolOf(dataset) === pool);
    return own.sort((a, b) => a.guestPath.length - b.guestPath.length)[0];
  }

  /** A path below a mount of the user's choosing has another name in the guest. */
  guestPathOf(realPath: string): string {
    const mount = this.active.find(({ path }) => isWithin(realPath, path));
    if (!mount) return realPath;
    const inner = realPath.slice(mount.path.length);
    // Finder spells names decomposed, and a Mac's NFS client stores them composed (its option nfc).
    return mount.guestPath + (onMac && mount.transport === 'nfs' ? inner.normalize('NFC') : inner);
  }

  /** Returns the problems that are new. */
  reconcile(): Promise<string[]> {
    return this.exclusively(async () => {
      this.inGuest = await this.options.readGuestMounts();
      if (!this.options.isReady()) return [];
      const wanted = this.wanted();
      const same = (a: Wanted, b: Wanted): boolean =>
        a.path === b.path && a.guestPath === b.guestPath && a.dataset === b.dataset;
      for (const mount of this.active) {
        const dead = mount.pid !== null && !isAlive(mount.pid);
        if (dead || !wanted.some((want) => same(want, mount)) || !(await isMounted(mount.path, mount.source)))
          await this.unmount(mount, true);
      }
      const earlier = this.problems;
      this.problems = new Map(this.refused.splice(0));
      for (const want of wanted.filter((each) => !this.active.some((mount) => same(each, mount)))) {
        await this.mount(want).catch((error) => this.problems.set(want.dataset, messageOf(error)));
      }
      return [...this.problems].filter(([dataset, text]) => earlier.get(dataset) !== text).map(([, text]) => text);
    });
  }

  /**
   * Unmounts the datasets that a command is about to take away, and keeps them unmounted until the
   * returned function is called. Unless forced, it refuses while programs use them.
   */
  withdraw(matches: (dataset: string) => boolean, force: boolean): Promise<() => void> {
    return this.exclusively(async () => {
      // A program's close() reaches the guest a moment after it returns. One round trip flushes that.
      const pools = this.inGuest.filter(({ dataset }) => matches(dataset)).map(({ dataset }) => poolOf(dataset));
      const flushed = Promise.all(
        this.active.filter(({ dataset }) => pools.includes(poolOf(dataset))).map(({ path }) => statfs(path)),
      );
      await withinOrNull(1000, flushed);
      for (const mount of this.active.filter(({ dataset }) => matches(dataset))) await this.unmount(mount, force);
      this.withdrawn.add(matches);
      return () => void this.withdrawn.delete(matches);
    });
  }

  /** The mounts that someone else took away, as Finder's Eject does. */
  ejected(): Promise<ActiveMount[]> {
    return this.exclusively(async () => {
      const table = this.active.length > 0 ? await readMountTable() : [];
      return this.active.filter(
        ({ path, source }) => !table.some((each) => each.path === path && each.source === source),
      );
    });
  }

  /** FUSE mounts die with their guest. NFS mounts wait for the next one, and their open files go on. */
  dropDead(): Promise<void> {
    return this.exclusively(async () => {
      for (const mount of this.active) if (mount.transport === 'fuse') await this.unmount(mount, true);
    });
  }

  /** Adds a problem to the reconciliation that is under way. */
  refuse(dataset: string, reason: string): void {
    this.refused.push([dataset, reason]);
  }

  /** Also shows a dataset at `path`, or with null stops doing so. */
  request(path: string, dataset: string | null): void {
    const others = this.record.value.requested.filter((each) => each.path !== path);
    this.record.write({ ...this.record.value, requested: dataset === null ? others : [...others, { dataset, path }] });
  }

  unmountRequested(mount: ActiveMount): Promise<void> {
    return this.exclusively(async () => {
      await this.unmount(mount, false);
      this.request(mount.path, null);
    });
  }

  isRequested(path: string): boolean {
    return this.record.value.requested.some((each) => each.path === path);
  }

  private wanted(): Wanted[] {
    const automatic = this.options.automatic ? topmost(this.inGuest) : [];
    const wanted = [...automatic, ...this.record.value.requested].flatMap(({ dataset, path }) => {
      const guestPath = this.inGuest.find((mount) => mount.dataset === dataset)?.path;
      return guestPath ? { dataset, path, guestPath } : [];
    });
    return wanted.filter(({ dataset }) => ![...this.withdrawn].some((matches) => matches(dataset)));
  }

  private async mount(want: Wanted): Promise<void> {
    const { transports, helper } = this.options;
    const transport = transports.nfs.sourceOf(want.guestPath) ? transports.nfs : transports.fuse;
    const source = transport.sourceOf(want.guestPath) ?? '';
    const madeFolder = await makeMountFolder(want.path, helper);
    const mount: ActiveMount = { ...want, source, pid: null, transport: transport.name, madeFolder };
    // Recorded first, so that the next owner knows of it if we die here.
    this.save(mount.path, mount);
    try {
      this.save(mount.path, { ...mount, ...(await transport.mount(mount)) });
    } catch (error) {
      await this.unmount(mount, true);
      throw error;
    }
  }

  private async unmount(mount: ActiveMount, force: boolean): Promise<void> {
    try {
      if (await isMounted(mount.path, mount.source)) await this.transportOf(mount).unmount(mount, force);
    } catch (error) {
      const programs = await programsUsing(mount.path);
      if (programs.length === 0 && !/busy/i.test(messageOf(error))) throw error;
      const holders = programs.join(', ') || 'a program of another user';
      throw new PoolbarError('busy', `${mount.path} is busy: it is in use by ${holders}.`, messageOf(error));
    }
    if (mount.madeFolder) await removeMountFolder(mount.path, mount.madeFolder, this.options.helper);
    this.save(mount.path, null);
  }

  private transportOf(mount: ActiveMount): Transport {
    return this.options.transports[mount.transport];
  }

  private save(path: string, mount: ActiveMount | null): void {
    const others = this.active.filter((each) => each.path !== path);
    this.record.write({ ...this.record.value, active: mount ? [...others, mount] : others });
  }
}
