import type { HostDisk } from '../../contract/state';
import { runOnHost } from '../exec';

interface Device {
  path: string;
  type: string;
  size: number;
  model: string | null;
  fstype: string | null;
  mountpoint: string | null;
  'log-sec': number;
  children?: Device[];
}

const SYSTEM_MOUNTS = ['/', '/boot', '/boot/efi', '/usr'];
const withDescendants = (device: Device): Device[] => [device, ...(device.children ?? []).flatMap(withDescendants)];

function refusalOf(device: Device, whole: Device): string | null {
  if (withDescendants(whole).some(({ mountpoint }) => SYSTEM_MOUNTS.includes(mountpoint ?? ''))) {
    return device === whole ? 'is the boot disk' : 'is part of the boot disk';
  }
  const family = withDescendants(device);
  const mounted = family.find(({ mountpoint }) => mountpoint);
  if (mounted) return `holds a file system that is mounted at ${mounted.mountpoint}`;
  const holder = family.slice(1).find(({ type }) => type !== 'part');
  return holder ? `is in use by ${holder.path}` : null;
}

export function parseLsblk(json: string): HostDisk[] {
  const wholes = (JSON.parse(json) as { blockdevices: Device[] }).blockdevices;
  return wholes
    .filter(({ size, type, path }) => size > 0 && type !== 'rom' && !path.startsWith('/dev/zram'))
    .flatMap((whole) =>
      withDescendants(whole).map((device) => ({
        path: device.path,
        partitionOf: device === whole ? null : whole.path,
        description: whole.model?.trim() || (whole.type === 'loop' ? 'Loop device' : 'Disk'),
        size: device.size,
        sectorSize: device['log-sec'],
        contents: withDescendants(device).flatMap(({ fstype }) => (fstype ? fstype.replace('zfs_member', 'ZFS') : [])),
        refusal: refusalOf(device, whole),
      })),
    );
}

export const listLinuxDisks = async (): Promise<HostDisk[]> =>
  parseLsblk(await runOnHost('lsblk', ['-Jb', '--tree', '-o', 'PATH,TYPE,SIZE,MODEL,FSTYPE,MOUNTPOINT,LOG-SEC']));
