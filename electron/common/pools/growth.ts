import type { Vdev } from '../../contract/state';
import { leavesOf } from './vdevs';

// What larger files give a pool. ZFS takes up space only in whole metaslabs, so a little more gives nothing.

const MIB = 2 ** 20;
const LABEL_BYTES = MIB / 4;
/** Four labels and the boot block. */
const OVERHEAD_BYTES = 4.5 * MIB;
/** A group with more metaslabs than this gives one of them to the intent log. */
const EMBEDDED_LOG_ABOVE = 64;

/** A top-level vdev, with the size of its metaslabs. */
export interface Group {
  vdev: Vdev;
  metaslabBytes: number;
}

/** A RAID-Z group has the space of all its devices, and a mirror that of one. */
const widthOf = ({ type, children }: Vdev): number => (type === 'raidz' ? children.length : 1);

const metaslabsNow = ({ vdev, metaslabBytes }: Group): number => Math.round((vdev.space?.raw ?? 0) / metaslabBytes);

function metaslabsAt(group: Group, smallestFile: number): number {
  const allocatable = smallestFile - (smallestFile % LABEL_BYTES) - OVERHEAD_BYTES;
  return Math.max(metaslabsNow(group), Math.floor((allocatable * widthOf(group.vdev)) / group.metaslabBytes));
}

/** What is left for datasets once ZFS has taken its reserve, as `spa_get_slop_space` works that out. */
function afterReserve(usable: number, embeddedLog: number): number {
  const normal = usable - embeddedLog;
  const share = Math.min(normal / 32, 128 * 2 ** 30);
  return normal - Math.max(share - Math.min(embeddedLog, share / 2), Math.min(normal / 2, 128 * MIB));
}

/** The smallest size of its files, in whole MiB, that gives a group another metaslab. */
export const smallestUsefulSize = (group: Group): number =>
  Math.ceil((((metaslabsNow(group) + 1) * group.metaslabBytes) / widthOf(group.vdev) + OVERHEAD_BYTES) / MIB) * MIB;

/** The free space that a pool gains when these files of a group have at least `size`. A log or the like gains it for itself. */
export function gainOf(vdevs: readonly Vdev[], group: Group, growing: readonly Vdev[], size: number): number {
  const { vdev, metaslabBytes } = group;
  const sizes = leavesOf([vdev]).map((leaf) =>
    growing.some(({ guid }) => guid === leaf.guid) ? Math.max(size, leaf.size) : leaf.size,
  );
  const [before, after] = [metaslabsNow(group), metaslabsAt(group, Math.min(...sizes))];
  const usableMetaslab = vdev.space ? (metaslabBytes * vdev.space.usable) / vdev.space.raw : metaslabBytes;
  if (vdev.role !== 'data') return (after - before) * usableMetaslab;
  const others = vdevs
    .filter(({ role, guid }) => role === 'data' && guid !== vdev.guid)
    .reduce((sum, { space }) => sum + (space?.usable ?? 0), 0);
  const roomWith = (metaslabs: number): number =>
    afterReserve(others + metaslabs * usableMetaslab, metaslabs > EMBEDDED_LOG_ABOVE ? usableMetaslab : 0);
  return Math.max(0, roomWith(after) - roomWith(before));
}
