import type { Layout } from '../contract/actions';
import type { Vdev, VdevRole } from '../contract/state';
import { lastSegment } from './text';

export const MIN_VDEV_BYTES = 64 << 20;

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
  const vital: VdevRole[] = ['data', 'special', 'dedup'];
  const present = Math.min(...vdevs.filter((vdev) => vital.includes(vdev.role)).map(redundancyOf));
  return vital.includes(role) && failuresSurvived(layout, devices) < present;
}
