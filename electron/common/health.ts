import type { BackupJob } from '../contract/snapshots';
import type { Dataset, Pool, Progress } from '../contract/state';
import { formatAge, formatDuration, formatSize } from './format';
import { count, lastSegment } from './text';
import { isWorking, leavesOf } from './vdevs';

// The words that the tray and the window share.

export interface Health {
  tone: 'good' | 'warning' | 'bad' | 'neutral';
  word: string;
  /** What is the matter, and what to do next. */
  sentence: string;
}

export const NEARLY_FULL = 0.9;

export function spaceOf({ datasets }: Pool): { data: number; snapshots: number; free: number; total: number } {
  const { used = 0, available = 0 } = datasets[0] ?? {};
  const snapshots = datasets.reduce((sum, { usedBySnapshots }) => sum + usedBySnapshots, 0);
  return { data: used - snapshots, snapshots, free: available, total: used + available };
}

export const isUnderWay = ({ state }: Progress): boolean => state === 'running' || state === 'paused';

export const lockedRoots = ({ datasets }: Pool): Dataset[] =>
  datasets.filter(({ name, locked, encryptionRoot }) => locked && encryptionRoot === name);

/** Inner ones first, which is the order to lock them in. */
export const unlockedRoots = ({ datasets }: Pool): Dataset[] =>
  datasets.filter(({ name, locked, encryptionRoot }) => !locked && encryptionRoot === name).reverse();

export const holdsBackups = ({ guid }: Pool, jobs: readonly BackupJob[]): boolean =>
  jobs.some(({ targetPool }) => targetPool === guid);

export const describeLostFiles = (paths: string[]): string =>
  `${paths.join(' and ')} was deleted or replaced. Poolbar still holds its data, but a crash would lose it. Save it now, or eject the pool, which saves it too.`;

export function healthOf(pool: Pool): Health {
  const { health, explanation, dataErrors, work } = pool;
  const leaves = leavesOf(pool.vdevs);
  const { free, total } = spaceOf(pool);
  const say = (tone: Health['tone'], word: string, sentence: string): Health => ({ tone, word, sentence });

  if (health === 'AWAY') return say('neutral', 'Away', explanation ?? 'Its devices are not here.');
  if (health === 'SUSPENDED') return say('bad', 'Suspended', explanation ?? 'A device fails to read or write.');
  if (health !== 'ONLINE' && health !== 'DEGRADED')
    return say('bad', 'Faulted', explanation ?? 'Too many devices have failed.');
  if (pool.lostFiles.length > 0) return say('bad', 'File gone', describeLostFiles(pool.lostFiles));
  if (dataErrors > 0)
    return say('bad', 'Damaged', 'Some files are damaged beyond repair. Restore them from a backup, then scrub.');
  if (work.some((each) => each.kind === 'resilver' && isUnderWay(each))) {
    return say(
      'warning',
      'Repairing',
      'Data is being copied to a device. Keep every device connected until that is done.',
    );
  }
  const failed = leaves.find((leaf) => !isWorking(leaf));
  if (failed) {
    const [name, offline] = [lastSegment(failed.path), failed.state === 'OFFLINE'];
    const risk =
      health === 'DEGRADED' ? 'Your files are all there, but less protected.' : 'Your files are not affected.';
    const next = offline ? 'Bring it online or replace it.' : 'Reconnect or replace it.';
    return say(
      'warning',
      health === 'DEGRADED' ? 'Degraded' : 'Check devices',
      `${name} ${offline ? 'is offline' : 'has failed or is missing'}. ${risk} ${next}`,
    );
  }
  const erring = leaves.find(({ errors }) => errors.read + errors.write + errors.checksum > 0);
  if (erring) {
    return say(
      'warning',
      'Had errors',
      `${lastSegment(erring.path)} had errors, which ZFS corrected. Clear them, and replace it if they return.`,
    );
  }
  if (pool.mountProblem) return say('warning', 'Not mounted', pool.mountProblem);
  if (total > 0 && 1 - free / total >= NEARLY_FULL) {
    return say('warning', 'Nearly full', `Only ${formatSize(free)} is free. Delete files or snapshots, or add space.`);
  }
  if (pool.datasets[0]?.locked) return say('neutral', 'Locked', 'This pool is encrypted. Unlock it to see its files.');
  if (pool.readOnly)
    return say('good', 'Read-only', 'All devices are working. Nothing on them is changed while the pool is read-only.');
  return say('good', 'Healthy', 'All devices are working, and ZFS knows of no damage.');
}

const WORK_NAMES: Record<Progress['kind'], [noun: string, running: string]> = {
  scrub: ['Scrub', 'Scrubbing'],
  resilver: ['Resilver', 'Resilvering'],
  trim: ['Trim', 'Trimming'],
  removal: ['Device removal', 'Removing a device'],
  expansion: ['Expansion', 'Expanding'],
};

type Measure = Pick<Progress, 'done' | 'total' | 'bytesPerSecond' | 'secondsLeft'>;

/** Never 1 while it runs, since totals are estimates. */
export const fractionOf = ({ done, total }: Measure): number => (total > 0 ? Math.min(0.99, done / total) : 0);

export const describePace = (measure: Measure): string =>
  [
    `${Math.floor(fractionOf(measure) * 100)}%`,
    measure.bytesPerSecond && `${formatSize(measure.bytesPerSecond)}/s`,
    measure.secondsLeft && `${formatDuration(measure.secondsLeft)} left`,
  ]
    .filter(Boolean)
    .join(' · ');

export function describeWork(work: Progress, now = Date.now()): string {
  const [noun, running] = WORK_NAMES[work.kind];
  const when = work.endedAt ? ` ${formatAge(work.endedAt, now)}` : '';
  if (work.state === 'running') return `${running}: ${describePace(work)}`;
  if (work.state === 'paused') return `${noun} paused at ${describePace(work)}`;
  if (work.state === 'cancelled') return `${noun} cancelled${when}`;
  if (work.errors > 0) return `${noun} finished${when} with ${count(work.errors, 'error')}`;
  if (work.kind !== 'scrub') return `${noun} finished${when}`;
  return `${noun} finished${when} and ${work.repaired > 0 ? `repaired ${formatSize(work.repaired)}` : 'found no errors'}`;
}
