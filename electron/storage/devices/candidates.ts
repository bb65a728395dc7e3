import { constants, type BigIntStats } from 'node:fs';
import { readdir, readFile, realpath, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { isUtf8 } from '../../common/bytes';
import { ifMissing, PoolbarError } from '../../common/errors';
import { fileIdentity } from '../../common/file-names';
import { MIN_VDEV_BYTES } from '../../common/pools/layouts';
import { STAGED_PREFIX } from '../../common/staged-names';
import type { HostDisk } from '../../contract/state';
import { listDisks, nodeOf, usableDisk } from '../../host/disks/disks';
import { readPartitionTable, type PartitionTable } from '../../host/disks/partitions';
import { explained } from '../../host/files/errors';
import { isOpenFor, withReader } from '../../host/files/io';
import { passOver, passOverUnlessAbsent } from '../../platform/log';
import type { DiskSource } from '../../vm/disks';
import { partitionPrefix, readLabels, type Label } from '../../zfs/formats/label';
import type { Loans } from './loans';

/** A host file or device that was looked at, and could be given to the guest. */
export interface Candidate {
  /** The path as the user gave it, which is how the guest shows it. */
  path: string;
  source: Omit<DiskSource, 'readOnly'>;
  /** The whole disk, if this is a partition. */
  partitionOf: string | null;
  table: PartitionTable | null;
  labels: Label[];
}

/** The path that ZFS opens for one of a candidate's labels. */
export const vdevPath = ({ path, source }: Candidate, { partition }: Label): string =>
  partition === null ? path : `${partitionPrefix(path, source.isDevice)}${partition}`;

/** A file keeps its inode when it is renamed, and a copy gets another. Device numbers change between boots. */
export const inodeOf = ({ identity }: Candidate['source']): string | null =>
  /^file:\d+:(\d+)$/.exec(identity)?.[1] ?? null;

const isDevice = (stats: BigIntStats): boolean => stats.isBlockDevice() || stats.isCharacterDevice();

async function identityOf(realPath: string, stats: BigIntStats): Promise<string> {
  if (!isDevice(stats)) return fileIdentity(stats);
  // Linux numbers each medium that was ever behind a device name.
  const sequence = await readFile(`/sys/class/block/${realPath.slice(5)}/diskseq`, 'utf8').catch(ifMissing(stats.ino));
  return `device:${stats.rdev}:${sequence}`.trim();
}

/** Looks at files and disks without changing them. */
export class Candidates {
  constructor(private readonly loans: Loans) {}

  async inspect(path: string): Promise<Candidate> {
    if (!isUtf8(path)) throw new PoolbarError('invalid', `QEMU can't open ${path}: its name is not UTF-8. Rename it.`);
    const realPath = await explained(path, realpath(path));
    const stats = await explained(path, stat(realPath, { bigint: true }));
    if (!stats.isFile() && !isDevice(stats)) {
      throw new PoolbarError('invalid', `${path} is ${stats.isDirectory() ? 'a folder, ' : ''}not a file or disk.`);
    }
    const disk = isDevice(stats) ? await usableDisk(realPath, path) : null;
    const node = disk ? nodeOf(disk.path) : realPath;
    if (disk && !(await isOpenFor(node, constants.R_OK | constants.W_OK))) await this.loans.borrow(node);
    const size = disk?.size ?? Number(stats.size);
    const { labels, table } = await withReader(node, async (read) => {
      const found = await readPartitionTable(read, size, disk?.sectorSize);
      return { table: found, labels: await readLabels(read, size, found?.partitions) };
    });
    return {
      path,
      source: {
        path: node,
        identity: await identityOf(realPath, stats),
        isDevice: disk !== null,
        sectorSize: disk?.sectorSize ?? table?.sectorSize ?? 512,
        // What its pool expects, so that ZFS has no mismatch to warn of.
        physicalSectorSize: Math.min(4096, labels[0]?.blockSize ?? 4096),
        size,
      },
      partitionOf: disk?.partitionOf ? nodeOf(disk.partitionOf) : null,
      table,
      labels,
    };
  }

  /** Picks the paths that carry a ZFS label. */
  async labelled(paths: Iterable<string>): Promise<Candidate[]> {
    const found = new Map<string, Candidate>();
    for (const path of new Set(paths)) {
      const candidate = await this.inspect(path).catch(passOverUnlessAbsent(`Looking at ${path}`, null));
      if (candidate?.labels.length && !found.has(candidate.source.identity))
        found.set(candidate.source.identity, candidate);
    }
    // A disk shows all that its partitions do.
    const all = [...found.values()];
    return all.filter(({ partitionOf }) => !all.some(({ source }) => source.path === partitionOf));
  }

  /** The free host disks that hold ZFS: whole where possible, so that a partition table stays in view. */
  async zfsDisks(): Promise<string[]> {
    const usable: HostDisk[] = [];
    for (const disk of await listDisks().catch(passOver('Listing the disks', []))) {
      const { refusal, contents, path } = disk;
      // Without udev's records the host can't say what a disk holds, so an unknown one is read if it can be.
      const mayHoldZfs = contents.length > 0 ? contents.includes('ZFS') : await isOpenFor(nodeOf(path), constants.R_OK);
      if (!refusal && mayHoldZfs) usable.push(disk);
    }
    const paths = usable.map(({ path }) => path);
    return usable.filter(({ partitionOf }) => !paths.includes(partitionOf ?? '')).map(({ path }) => path);
  }

  /** The entries of a folder that could be vdevs. */
  async inFolder(folder: string): Promise<string[]> {
    const paths: string[] = [];
    let disks: string[] | undefined;
    for (const name of (await explained(folder, readdir(folder))).sort()) {
      // Half a copy of a pool's file has that pool's labels.
      if (name.startsWith(STAGED_PREFIX)) continue;
      const path = join(folder, name);
      const stats = await stat(path, { bigint: true }).catch(passOverUnlessAbsent(`Looking at ${path}`, null));
      if (stats?.isFile() && stats.size >= MIN_VDEV_BYTES) paths.push(path);
      if (stats?.isBlockDevice() && (disks ??= await this.zfsDisks()).includes(await realpath(path))) paths.push(path);
    }
    return paths;
  }
}
