import type { Coverage } from '../../electron/contract/schedules';
import { useQuery, type Query } from '../service';
import { useStore } from '../store';

/** A dataset can opt out by a property, which nothing in the state shows. */
const ASK_EVERY_MS = 30_000;

/** Which schedule takes the snapshots of each dataset in a pool. Null asks nothing. */
export function useCoverage(pool: string | null): Query<Coverage[]> {
  const inputs = useStore(({ state }) => {
    const { health, datasets } = state.pools.find(({ name }) => name === pool) ?? {};
    return JSON.stringify([state.schedules, state.switchedOffSchedules, health, datasets?.map(({ name }) => name)]);
  });
  return useQuery('schedule.coverage', pool === null ? null : { pool }, inputs, ASK_EVERY_MS);
}
