import type { Layout } from '../../contract/actions';
import type { Vdev, VdevRole } from '../../contract/state';
import { lastSegment } from '../text';
import { isWorking, leavesOf } from './vdevs';

export const MIN_VDEV_BYTES = 64 << 20;

/** Losing one of these loses the pool. */
export const VITAL_ROLES: VdevRole[] = ['data', 'special', 'dedup'];

export const LAYOUT_NAMES: Record<Layout, string> = {
  stripe: 'Stripe',
  mirror: 'Mirror',
  raidz1: 'RAID-Z1',
  raidz2: 'RAID-Z2',
  raidz3: 'RAID-Z3',
};

export const failuresSurvived = (layout: Layout, devices: number): number =>
  layout === 'stripe' ? 0 : layout === 'mirror' ? devices - 1 : Number(layout.at(-1));

export const layoutsFor = (devices: number): Layout[] =>
  (Object.keys(LAYOUT_NAMES) as Layout[]).filter(
    (layout) => layout === 'stripe' || devices >= (layout === 'mirror' ? 2 : failuresSurvived(layout, devices) + 2),
  );

export const proposedLayout = (devices: number): Layout =>
  devices < 2 ? 'stripe' : devices === 2 ? 'mirror' : devices < 6 ? 'raidz1' : devices < 12 ? 'raidz2' : 'raidz3';

/** Roughly: ZFS keeps a thirty-second of a pool for itself, at least 128 MiB and at most half. */
export function usableBytes(layout: Layout, sizes: readonly number[]): number {
  const raw =
    layout === 'stripe'
      ? sizes.reduce((sum, size) => sum + size, 0)
      : Math.min(...sizes) * (sizes.length - failuresSurvived(layout, sizes.length));
  return raw - Math.min(raw / 2, Math.max(128 << 20, raw / 32), 128 * 2 ** 30);
}

export const redundancyOf = ({ type, parity, children }: Vdev): number =>
  type === 'mirror' ? children.length - 1 : parity;

/** A device by its file name, or a group by its kind. */
export const nameOfVdev = ({ type, parity, path }: Vdev): string =>
  path
    ? lastSegment(path)
    : ({ mirror: 'Mirror', raidz: `RAID-Z${parity}`, draid: `dRAID${parity}` }[type] ?? 'Being replaced');

/** Whether new devices would survive fewer failures than the pool does now, and so endanger all of it. */
export function lowersRedundancy(vdevs: readonly Vdev[], role: VdevRole, layout: Layout, devices: number): boolean {
  const present = Math.min(...vdevs.filter((vdev) => VITAL_ROLES.includes(vdev.role)).map(redundancyOf));
  return VITAL_ROLES.includes(role) && failuresSurvived(layout, devices) < present;
}

/** The most of these devices that one disk of the host takes with it when it fails. */
export const mostOnOneDisk = (paths: readonly string[], diskOf: (path: string) => string | undefined): number =>
  Math.max(0, ...paths.map((path) => paths.filter((other) => diskOf(other) === diskOf(path)).length));

/** Whether a pool outlasts the loss of any one of the host's disks. `diskOf` names the disk that a device lies on. */
export function survivesAnyDisk(vdevs: readonly Vdev[], diskOf: (path: string) => string | undefined): boolean {
  const survives = (vdev: Vdev, lost: string | undefined): boolean =>
    vdev.children.length === 0
      ? isWorking(vdev) && diskOf(vdev.path ?? '') !== lost
      : vdev.children.filter((child) => !survives(child, lost)).length <=
        (/raid/.test(vdev.type) ? vdev.parity : vdev.children.length - 1);
  const vital = vdevs.filter(({ role }) => VITAL_ROLES.includes(role));
  return leavesOf(vital).every(({ path }) => vital.every((vdev) => survives(vdev, diskOf(path))));
}
