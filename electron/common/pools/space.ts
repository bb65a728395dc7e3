import type { Dataset } from '../../contract/datasets';
import { formatSize } from '../format';

const NEARLY_FULL = 0.9;

/** A pool's datasets, with the top one first. */
interface Datasets {
  datasets: readonly Dataset[];
}

export interface Space {
  data: number;
  snapshots: number;
  /** Set aside for some dataset, and not filled yet. */
  reserved: number;
  free: number;
  total: number;
}

/** The property that a dataset sets to limit the free space, and its value. */
export interface Limit {
  dataset: string;
  property: 'quota' | 'refquota' | 'reservation' | 'refreservation';
  bytes: number;
}

export interface Shortage {
  word: 'Nearly full' | 'Near quota' | 'Reserved';
  sentence: string;
  /** Null if the pool is filled with data. */
  limit: Limit | null;
}

/** What the datasets below the top have reserved and not filled. The top's own reservation takes nothing from it. */
function unfilledReservations({ datasets }: Datasets): { limit: Limit; unfilled: number }[] {
  return datasets.slice(1).flatMap(({ name: dataset, used, reservation, refreservation, usedByRefreservation }) => [
    { limit: { dataset, property: 'reservation', bytes: reservation }, unfilled: Math.max(0, reservation - used) },
    { limit: { dataset, property: 'refreservation', bytes: refreservation }, unfilled: usedByRefreservation },
  ]);
}

export function spaceOf(pool: Datasets): Space {
  const { used = 0, available = 0, usedByRefreservation = 0 } = pool.datasets[0] ?? {};
  const snapshots = pool.datasets.reduce((sum, { usedBySnapshots }) => sum + usedBySnapshots, 0);
  const reserved = unfilledReservations(pool).reduce((sum, { unfilled }) => sum + unfilled, 0);
  // ZFS counts the top's unfilled refreservation both as used and as available.
  const taken = used - usedByRefreservation;
  return { data: taken - snapshots - reserved, snapshots, reserved, free: available, total: taken + available };
}

/** The quota of the top dataset, if that is what ends its free space, and not the size of the pool. */
export function limitingQuota({ datasets: [top] }: Datasets): Limit | null {
  if (!top) return null;
  const { name: dataset, used, referenced, available, quota, refquota } = top;
  if (refquota > 0 && referenced + available >= refquota) return { dataset, property: 'refquota', bytes: refquota };
  return quota > 0 && used + available >= quota ? { dataset, property: 'quota', bytes: quota } : null;
}

/** Says why little is free, or returns null if there is room. The top dataset alone is enough to tell the latter. */
export function shortageOf(pool: Datasets): Shortage | null {
  const { free, reserved, total } = spaceOf(pool);
  const quota = limitingQuota(pool);
  // A refquota limits only the top's own files, whatever the datasets inside it hold.
  const isLittle = (bytes: number): boolean => 1 - bytes / (quota?.bytes ?? total) >= NEARLY_FULL;
  if (total === 0 || !isLittle(free)) return null;
  const only = `Only ${formatSize(free)} is free`;
  const [largest] = unfilledReservations(pool).toSorted((a, b) => b.unfilled - a.unfilled);
  if (largest && reserved > free && !isLittle(free + reserved) && quota?.property !== 'refquota') {
    const holders = `${largest.limit.dataset}${largest.unfilled < reserved ? ' and others' : ''}`;
    const sentence = `${only}, because ${formatSize(reserved)} is reserved for ${holders}. Lower the reservation to use that space elsewhere.`;
    return { word: 'Reserved', sentence, limit: largest.limit };
  }
  if (quota) {
    const sentence = `${only}, because ${quota.dataset} has a ${quota.property} of ${formatSize(quota.bytes)}. Raise it, or delete files.`;
    return { word: 'Near quota', sentence, limit: quota };
  }
  return { word: 'Nearly full', sentence: `${only}. Delete files or snapshots, or add space.`, limit: null };
}
