import { join } from 'node:path';
import { z } from 'zod';
import { messageOf, PoolbarError } from '../../common/errors';
import { isWithin } from '../../common/text';
import { poolOf } from '../../common/zfs-names';
import { transportName, type TransportName } from '../../contract/state';
import { programsUsing } from '../../host/files/open-files';
import type { Helper } from '../../host/helper/client';
import { makeMountFolder, removeLeftoverFolders, removeMountFolder } from '../../host/mounts/folders';
import { isMounted, readMountTable } from '../../host/mounts/table';
import type { Transport } from '../../host/mounts/transport';
import { passOver } from '../../platform/log';
import { isAlive } from '../../platform/processes';
import { StateFile, type Report } from '../../platform/state-file';
import { system } from '../../platform/system';
import type { DatasetMount } from '../../zfs/mount-table';
import type { WantedMount } from './mount-changes';

const request = z.object({ dataset: z.string(), path: z.string() });
const activeMount = request.extend({
  guestPath: z.string(),
  source: z.string(),
  pid: z.number().nullable(),
  server: z.string().optional(),
  transport: transportName,
  madeFolder: z.string().nullable(),
});
const mountRecord = z.object({ active: z.array(activeMount), requested: z.array(request) });
export type ActiveMount = z.infer<typeof activeMount>;

export const openMountRecord = (
  runFolder: string,
  report: Report,
  name = 'mounts.json',
): StateFile<z.infer<typeof mountRecord>> =>
  new StateFile(join(runFolder, name), mountRecord, { active: [], requested: [] }, report);

/** What an owner has mounted over NFS, and is still in the host's table. It needs no service. */
export async function recordedNfsMounts(runFolder: string, report: Report): Promise<ActiveMount[]> {
  const table = await readMountTable();
  const isListed = (mount: ActiveMount): boolean =>
    table.some(({ path, source }) => path === mount.path && source === mount.source);
  return openMountRecord(runFolder, report).value.active.filter(
    (mount) => mount.transport === 'nfs' && isListed(mount),
  );
}

export interface HostMountsOptions {
  runFolder: string;
  recordName?: string;
  helper: Helper;
  transports: Record<TransportName, Transport>;
  report: Report;
}

/** Makes and removes single mounts on the host, and records them for the next owner. */
export class HostMounts {
  private readonly record: StateFile<z.infer<typeof mountRecord>>;

  constructor(private readonly options: HostMountsOptions) {
    this.record = openMountRecord(options.runFolder, options.report, options.recordName);
  }

  get active(): readonly ActiveMount[] {
    return this.record.value.active;
  }

  get requested(): readonly DatasetMount[] {
    return this.record.value.requested;
  }

  get cacheMilliseconds(): number {
    return Math.max(0, ...this.active.map((mount) => this.transportOf(mount).cacheMilliseconds));
  }

  /** The outermost mount of a pool. */
  ofPool(pool: string): ActiveMount | undefined {
    const own = this.active.filter(({ dataset }) => poolOf(dataset) === pool);
    return own.sort((a, b) => a.guestPath.length - b.guestPath.length)[0];
  }

  /** A path below a mount of the user's choosing has another name in the guest. */
  guestPathOf(realPath: string): string {
    const mount = this.active.find(({ path }) => isWithin(realPath, path));
    if (!mount) return realPath;
    const inner = realPath.slice(mount.path.length);
    return mount.guestPath + (system.composesNames && mount.transport === 'nfs' ? inner.normalize('NFC') : inner);
  }

  /** The mounts that are no longer in the host's mount table. */
  async vanished(): Promise<ActiveMount[]> {
    const table = this.active.length > 0 ? await readMountTable() : [];
    return this.active.filter(
      ({ path, source }) => !table.some((each) => each.path === path && each.source === source),
    );
  }

  /** The mounts that vanished, and those whose process has died. */
  async broken(): Promise<ActiveMount[]> {
    const vanished = await this.vanished();
    return this.active.filter((mount) => vanished.includes(mount) || (mount.pid !== null && !isAlive(mount.pid)));
  }

  /** Also shows a dataset at `path`, or with null stops doing so. */
  request(path: string, dataset: string | null): void {
    const others = this.requested.filter((each) => each.path !== path);
    this.record.write({ ...this.record.value, requested: dataset === null ? others : [...others, { dataset, path }] });
  }

  isRequested(path: string): boolean {
    return this.requested.some((each) => each.path === path);
  }

  /** `inner` has the paths of the guest's mounts inside the wanted one. */
  async mount(want: WantedMount, inner: readonly string[]): Promise<void> {
    const { transports, helper } = this.options;
    const transport = transports.nfs.sourceOf(want.guestPath) ? transports.nfs : transports.fuse;
    const source = transport.sourceOf(want.guestPath) ?? '';
    if (inner.length > 0 && want.path === want.guestPath)
      await removeLeftoverFolders(want.path, inner, helper).catch(passOver(`Clearing the mount folder ${want.path}`));
    const made = await makeMountFolder(want.path, helper);
    // Mounts share the folders above them, so whichever goes last has to remove those.
    const shared = this.active.flatMap(({ madeFolder }) =>
      madeFolder && isWithin(want.path, madeFolder) ? madeFolder : [],
    );
    const madeFolder = made && ([made, ...shared].sort((a, b) => a.length - b.length)[0] ?? made);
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

  async unmount(mount: ActiveMount, force: boolean): Promise<void> {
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
