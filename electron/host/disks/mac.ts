import type { HostDisk } from '../../contract/state';
import { macTool } from '../../platform/system';
import { runOnHost } from '../exec';

interface Entry {
  DeviceIdentifier: string;
  Size: number;
  Content?: string;
  MountPoint?: string;
  Partitions?: Entry[];
  APFSVolumes?: Entry[];
  APFSPhysicalStores?: { DeviceIdentifier: string }[];
}

export interface DiskInfo {
  MediaName?: string;
  DeviceBlockSize?: number;
  ParentWholeDisk?: string;
  APFSPhysicalStores?: { APFSPhysicalStore: string }[];
}

const ZFS_PARTITION_TYPES = /^(ZFS|FreeBSD ZFS|6A898CC3-|516E7CBA-)/;
const wholeOf = (identifier: string): string => identifier.replace(/(\d)s\d.*/, '$1');

/** Joins `diskutil list`, `diskutil info /` and the info of each whole disk. */
export function describeMacDisks(entries: Entry[], boot: DiskInfo, infos: Record<string, DiskInfo>): HostDisk[] {
  const bootStores = boot.APFSPhysicalStores?.map((store) => store.APFSPhysicalStore) ?? [boot.ParentWholeDisk ?? ''];
  // An APFS container is a made-up disk; its volumes really live on its physical stores.
  const volumesOn = ({ DeviceIdentifier }: Entry): Entry[] =>
    entries
      .filter((entry) => entry.APFSPhysicalStores?.some((store) => store.DeviceIdentifier === DeviceIdentifier))
      .flatMap((container) => container.APFSVolumes ?? []);

  return entries
    .filter((entry) => !entry.APFSPhysicalStores)
    .flatMap((whole) =>
      [whole, ...(whole.Partitions ?? [])].map((entry) => {
        const parts = entry.Partitions?.length ? entry.Partitions : [entry];
        const mounted = [...parts, ...parts.flatMap(volumesOn)].find(({ MountPoint }) => MountPoint);
        const isBoot = bootStores.map(wholeOf).includes(whole.DeviceIdentifier);
        const inUse = mounted ? `holds a file system that is mounted at ${mounted.MountPoint}` : null;
        return {
          path: `/dev/${entry.DeviceIdentifier}`,
          partitionOf: entry === whole ? null : `/dev/${whole.DeviceIdentifier}`,
          description: infos[whole.DeviceIdentifier]?.MediaName || 'Disk',
          size: entry.Size,
          sectorSize: infos[whole.DeviceIdentifier]?.DeviceBlockSize ?? 512,
          contents: parts.flatMap(({ Content }) =>
            Content ? (ZFS_PARTITION_TYPES.test(Content) ? 'ZFS' : Content) : [],
          ),
          refusal: isBoot ? (entry === whole ? 'is the boot disk' : 'is part of the boot disk') : inUse,
        };
      }),
    );
}

async function diskutil<T>(verb: string, ...args: string[]): Promise<T> {
  const { parse } = await import('plist');
  return parse(await runOnHost(macTool('/usr/sbin/diskutil'), [verb, '-plist', ...args])) as T;
}

export async function listMacDisks(): Promise<HostDisk[]> {
  const list = await diskutil<{ AllDisksAndPartitions: Entry[]; WholeDisks: string[] }>('list');
  const infos = await Promise.all(list.WholeDisks.map(async (name) => [name, await diskutil<DiskInfo>('info', name)]));
  return describeMacDisks(list.AllDisksAndPartitions, await diskutil<DiskInfo>('info', '/'), Object.fromEntries(infos));
}

/** _IOW('d', 22, dk_synchronize_t) in <sys/disk.h>. Its 24 bytes of zeros mean the whole disk. */
const DKIOCSYNCHRONIZE = 0x80186416;

/** fsync does nothing on a Mac's disk, and Node has no ioctl. */
export async function flushMacDisk(node: string): Promise<void> {
  const script = `my $range = "\\0" x 24;
    open(my $disk, "+<", $ARGV[0]) or die "$!\\n";
    ioctl($disk, ${DKIOCSYNCHRONIZE}, $range) or die "$!\\n";`;
  await runOnHost('/usr/bin/perl', ['-e', script, node]);
}
