import type { Timeline } from '../../electron/contract/moments';
import { useQuery, type Query } from '../service';
import { useRevision } from '../store';

/** The newest moments come first, and the rest once their dates are known. */
export function useTimeline(pool: string): Query<Timeline> {
  const revision = useRevision();
  const newest = useQuery('moments.list', { pool, newestOnly: true }, revision);
  const whole = useQuery('moments.list', newest.data?.isWhole === false ? { pool } : null, newest.data);
  return whole.data ? whole : newest;
}
