import { oneAtATime } from '../../common/async';
import { poolOf } from '../../common/zfs-names';

/** The snapshots that running backups are going to send. Nothing of ours removes them meanwhile. */
export class Claims {
  private readonly claims = new Set<Set<string>>();
  private readonly exclusively = oneAtATime();

  /** Lists snapshots while none is being removed, and claims them all. The caller takes out those that it doesn't need. */
  claim<T>(claim: Set<string>, list: () => Promise<T>, guidsOf: (listed: T) => string[]): Promise<T> {
    return this.exclusively(async () => {
      const listed = await list();
      for (const guid of guidsOf(listed)) claim.add(guid);
      this.claims.add(claim);
      return listed;
    });
  }

  release(claim: Set<string>): void {
    this.claims.delete(claim);
  }

  /** Calls `remove` with those of some snapshots that nobody claims. */
  removeUnclaimed<S extends { guid: string }, T>(snapshots: S[], remove: (free: S[]) => Promise<T>): Promise<T> {
    return this.exclusively(() =>
      remove(snapshots.filter(({ guid }) => ![...this.claims].some((claim) => claim.has(guid)))),
    );
  }
}

/** One for each pool, so that a suspended pool holds up no other. */
export class ClaimsByPool {
  private readonly pools = new Map<string, Claims>();

  of(dataset: string): Claims {
    const claims = this.pools.get(poolOf(dataset)) ?? new Claims();
    this.pools.set(poolOf(dataset), claims);
    return claims;
  }
}
