import type { Hit } from '../../contract/moments';

export interface Sighting {
  hit: Hit;
  /** Only snapshots taken before a restore or an Undo hold it. */
  isOnlyInSafety: boolean;
}

/**
 * The version of a path that its user last had. That is the newest one, unless it is an older version that was
 * restored and taken back again, which the snapshot before the Undo still holds.
 */
export function lastRealVersion(sightings: readonly Sighting[]): Hit | undefined {
  const newestFirst = sightings.toSorted((a, b) => b.hit.moment.createdAt - a.hit.moment.createdAt);
  const firstReal = newestFirst.findIndex(({ isOnlyInSafety }) => !isOnlyInSafety);
  const rivals = newestFirst.slice(0, firstReal < 0 ? undefined : firstReal + 1);
  return rivals.sort((a, b) => b.hit.modified - a.hit.modified)[0]?.hit;
}

/** Chooses one hit for each path from sightings that come one by one, the newest of a dataset first. */
export class NewestHits {
  private readonly sightings = new Map<string, Sighting[]>();
  private readonly given = new Map<string, Hit>();

  /** Returns the hits that are new or have changed. One that an older sighting could still displace is held back. */
  add(sightings: readonly Sighting[]): Hit[] {
    for (const sighting of sightings) {
      const path = sighting.hit.treePath;
      if (!this.sightings.get(path)?.push(sighting)) this.sightings.set(path, [sighting]);
    }
    return this.give(sightings.flatMap(({ hit, isOnlyInSafety }) => (isOnlyInSafety ? [] : hit.treePath)));
  }

  /** Returns the hits that were held back. */
  finish(): Hit[] {
    return this.give([...this.sightings.keys()]);
  }

  get all(): Hit[] {
    this.finish();
    return [...this.given.values()];
  }

  private give(paths: string[]): Hit[] {
    return paths.flatMap((path) => {
      const hit = lastRealVersion(this.sightings.get(path) ?? []);
      if (!hit || hit === this.given.get(path)) return [];
      this.given.set(path, hit);
      return hit;
    });
  }
}
