import { topmost, type DatasetMount } from '../../zfs/mount-table';

/** A dataset that should show at a folder of the host. */
export interface WantedMount {
  dataset: string;
  path: string;
  guestPath: string;
}

export interface Wishes {
  inGuest: readonly DatasetMount[];
  /** Whether datasets appear on the host without being asked for. */
  automatic: boolean;
  /** Folders of the user's own choosing. */
  requested: readonly DatasetMount[];
  /** A running command is about to take the dataset away. */
  isWithdrawn(dataset: string): boolean;
}

export function wantedMounts({ inGuest, automatic, requested, isWithdrawn }: Wishes): WantedMount[] {
  const places = [...(automatic ? topmost(inGuest) : []), ...requested];
  return places.flatMap(({ dataset, path }) => {
    const guestPath = inGuest.find((mount) => mount.dataset === dataset)?.path;
    return guestPath && !isWithdrawn(dataset) ? { dataset, path, guestPath } : [];
  });
}

const same = (a: WantedMount, b: WantedMount): boolean =>
  a.path === b.path && a.guestPath === b.guestPath && a.dataset === b.dataset;

/** What to drop and then add. A broken mount that is still wanted is in both. */
export function mountChanges<Active extends WantedMount>(
  wanted: readonly WantedMount[],
  active: readonly Active[],
  broken: readonly Active[],
): { drop: Active[]; add: WantedMount[] } {
  const kept = active.filter((mount) => !broken.includes(mount) && wanted.some((want) => same(want, mount)));
  return {
    drop: active.filter((mount) => !kept.includes(mount)),
    add: wanted.filter((want) => !kept.some((mount) => same(want, mount))),
  };
}
