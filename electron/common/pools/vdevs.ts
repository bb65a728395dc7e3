import type { Vdev } from '../../contract/state';

export const withDescendants = (vdevs: readonly Vdev[]): Vdev[] =>
  vdevs.flatMap((vdev) => [vdev, ...withDescendants(vdev.children)]);

/** The files and disks themselves. */
export const leavesOf = (vdevs: readonly Vdev[]): (Vdev & { path: string })[] =>
  withDescendants(vdevs).filter((vdev): vdev is Vdev & { path: string } => vdev.path?.startsWith('/') ?? false);

export const isWorking = ({ state }: Vdev): boolean => ['ONLINE', 'AVAIL', 'INUSE'].includes(state);
