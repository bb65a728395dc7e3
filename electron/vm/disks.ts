import { join } from 'node:path';
import { z } from 'zod';
import { messageOf, PoolbarError, toFailure } from '../common/errors';
import { supports } from '../compatibility/guests';
import { log, passOver } from '../platform/log';
import { StateFile, type Report } from '../platform/state-file';
import type { Guest } from './guest';
import { ANY_FAILURE } from './process';

/** How a disk shows at a path in the guest: a bare block node, a regular file, a whole disk or a partition. */
const shape = z.enum(['node', 'file', 'disk', 'partition']);
const link = z.object({ path: z.string(), shape, partitionPrefix: z.string() });
const source = z.object({
  path: z.string(),
  /** The same for every name of one file or device, and different once it was replaced. */
  identity: z.string(),
  isDevice: z.boolean(),
  readOnly: z.boolean(),
  sectorSize: z.number(),
  physicalSectorSize: z.number(),
  size: z.number(),
});
const disk = source.extend({
  lun: z.number(),
  links: z.array(link),
  /** The vdev that still reads from it, after its path was given to another file. */
  heldFor: z.string().optional(),
  /** QEMU's name for its file, once that is no longer the first. */
  node: z.string().optional(),
});

export type DiskLink = z.infer<typeof link>;
export type DiskSource = z.infer<typeof source>;
export type Disk = z.infer<typeof disk>;

/** A partition's place, in bytes. */
export interface LinkedPartition {
  number: number;
  start: number;
  size: number;
  path: string;
  asFile: boolean;
}

type Counters = Record<'rd_bytes' | 'wr_bytes' | 'failed_flush_operations', number> & { idle_time_ns?: number };

const EBUSY = 16;
/** From here on a status means that a program did not start, or was ended by a signal. */
const FIRST_ABNORMAL_STATUS = 126;

const idOf = ({ lun }: Disk): string => `disk${lun}`;
export const nodeNameOf = (disk: Disk): string => disk.node ?? idOf(disk);

/** What `blockdev-add` takes. */
export function blockNode(
  name: string,
  { path, readOnly, isDevice }: Pick<DiskSource, 'path' | 'readOnly' | 'isDevice'>,
): object {
  const common = { 'read-only': readOnly, discard: 'unmap', cache: { direct: isDevice } };
  const file = { ...common, driver: isDevice ? 'host_device' : 'file', filename: path, locking: 'on' };
  return { ...common, driver: 'raw', 'node-name': name, file };
}

/** QEMU adds the system's own words to a failed lock only when the cause is not another lock. */
export function refusalOf(path: string, cause: string): PoolbarError {
  if (!/Failed to get .*lock|Failed to lock/.test(cause)) return new PoolbarError('guest', cause);
  if (!/not supported|No locks available|not implemented/i.test(cause)) {
    return new PoolbarError('in-use', `${path} is in use by another Poolbar or virtual machine.`, cause);
  }
  const risk = 'so two programs could write to it at once. Move it to a local disk.';
  return new PoolbarError('refused', `${path} lies on a volume that can’t lock files, ${risk}`, cause);
}

const pathsOf = ({ links }: Disk): string[] => links.flatMap(({ path, partitionPrefix }) => [path, partitionPrefix]);

/** Hot-plugs host files and devices. Its owner calls it once at a time. */
export class Disks {
  private readonly record: StateFile<{ disks: Disk[] }>;

  constructor(
    private readonly guest: Guest,
    runFolder: string,
    adopted: boolean,
    report: Report,
  ) {
    const schema = z.object({ disks: z.array(disk) });
    this.record = new StateFile(join(runFolder, 'disks.json'), schema, { disks: [] }, report);
    if (!adopted) this.record.write({ disks: [] });
  }

  get all(): readonly Disk[] {
    return this.record.value.disks;
  }

  async attach(from: DiskSource): Promise<Disk> {
    const attached: Disk = { ...from, lun: Math.max(0, ...this.all.map(({ lun }) => lun)) + 1, links: [] };
    const id = idOf(attached);
    // Recorded first, so that the next owner can detach it if we die here.
    this.save(attached);
    try {
      await this.guest.qmp.execute('blockdev-add', blockNode(id, from));
      await this.guest.qmp.execute('device_add', {
        driver: 'scsi-hd',
        id,
        drive: id,
        bus: 'scsi.0',
        'scsi-id': 0,
        lun: attached.lun,
        logical_block_size: from.sectorSize,
        physical_block_size: Math.max(from.physicalSectorSize, from.sectorSize),
        // QEMU's default pauses the whole VM when the host's disk is full; this way only one pool waits.
        werror: 'report',
        rerror: 'report',
      });
    } catch (error) {
      await this.detach(attached);
      throw refusalOf(from.path, messageOf(error));
    }
    return attached;
  }

  async link(target: Disk, added: DiskLink, partitions: LinkedPartition[] = []): Promise<Disk> {
    if (target.links.some(({ path }) => path === added.path)) return target;
    await this.guest.run(['link-disk', `${target.lun}`, added.shape, added.path, added.partitionPrefix]);
    const linked = this.save({ ...target, links: [...target.links, added] });
    // Without that program, a guest has only the partitions that its kernel found.
    for (const { number, start, size, path, asFile } of supports(this.guest, 'link-partition') ? partitions : []) {
      const place = [target.lun, number, start / 512, Math.floor(size / 512)].map(String);
      await this.guest.run(['link-partition', ...place, asFile ? 'file' : 'node', path]).catch((error) => {
        if (toFailure(error).code !== 'guest') throw error;
        throw new PoolbarError('guest', `Partition ${number} of ${added.path} can’t be opened.`, messageOf(error));
      });
    }
    return linked;
  }

  /** The newest link is the true one, so the new path becomes that. */
  async noteMove(lun: number, changes: Pick<Disk, 'path' | 'identity' | 'node'>): Promise<void> {
    const before = this.all.find((each) => each.lun === lun);
    const newest = before?.links.at(-1);
    if (!before || !newest) return;
    const moved = this.save({ ...before, ...changes });
    if (changes.path === before.path) return;
    const added = { ...newest, path: changes.path, partitionPrefix: '' };
    const { links } = await this.link(moved, added);
    this.save({
      ...moved,
      links: links.toSorted((a, b) => Number(a.path === added.path) - Number(b.path === added.path)),
    });
  }

  /** Frees the disk's paths for a successor, without taking the disk from the vdev that has it open. */
  async unlink(target: Disk, heldFor: string): Promise<void> {
    await this.guest.run(['unlink-disk', 'none', ...pathsOf(target)]);
    this.save({ ...target, links: [], heldFor });
  }

  /** Tells the guest of a size that changed on the host. */
  async resize(target: Disk, size: number): Promise<Disk> {
    await this.guest.qmp.execute('block_resize', {
      'node-name': nodeNameOf(target),
      size: size - (size % target.sectorSize),
    });
    await this.guest.run(['busybox', 'tee', `/sys/bus/scsi/devices/0:0:0:${target.lun}/rescan`], '1');
    return this.save({ ...target, size });
  }

  private async countersOf(disks: readonly Disk[]): Promise<{ disk: Disk; counters: Counters }[]> {
    const all = await this.guest.qmp.execute<{ 'node-name'?: string; stats: Counters }[]>('query-blockstats');
    return all.flatMap((entry) =>
      disks.filter((each) => nodeNameOf(each) === entry['node-name']).map((disk) => ({ disk, counters: entry.stats })),
    );
  }

  async traffic(of: readonly Disk[]): Promise<{ read: number; written: number }> {
    const own = await this.countersOf(of);
    const sum = (field: 'rd_bytes' | 'wr_bytes'): number =>
      own.reduce((total, { counters }) => total + counters[field], 0);
    return { read: sum('rd_bytes'), written: sum('wr_bytes') };
  }

  /** The disks that the guest has read or written within the last seconds, and that can't have gone to sleep since. */
  async usedWithin(seconds: number): Promise<Disk[]> {
    const own = await this.countersOf(this.all);
    return own.flatMap(({ disk, counters }) => ((counters.idle_time_ns ?? Infinity) < seconds * 1e9 ? disk : []));
  }

  async withFailedFlushes(): Promise<Disk[]> {
    const own = await this.countersOf(this.all);
    return own.flatMap(({ disk, counters }) => (counters.failed_flush_operations > 0 ? disk : []));
  }

  /** Does nothing while the guest's kernel has the disk open. */
  async detach(target: Disk): Promise<void> {
    const { status, stderr } = await this.guest.attempt(
      ['unlink-disk', `${target.lun}`, ...pathsOf(target)],
      ANY_FAILURE,
    );
    if (status === EBUSY) return;
    if (status !== 0) log(`Unlinking ${target.path} in the guest failed: ${stderr}`);
    // A check that did not run to its end has not shown that the disk is free.
    if (status >= FIRST_ABNORMAL_STATUS) return;
    // Either may be missing after a failed attach.
    await this.guest.qmp.unplug(idOf(target)).catch(passOver(`Unplugging ${target.path}`));
    await this.guest.qmp.execute('blockdev-del', { 'node-name': nodeNameOf(target) }).catch((error) => {
      if (!/find node|not find/i.test(messageOf(error))) throw error;
    });
    this.record.write({ disks: this.all.filter(({ lun }) => lun !== target.lun) });
  }

  private save(changed: Disk): Disk {
    this.record.write({ disks: [...this.all.filter(({ lun }) => lun !== changed.lun), changed] });
    return changed;
  }
}
