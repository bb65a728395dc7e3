import type { Dataset } from '../../contract/datasets';
import type { Pool, Progress, Vdev } from '../../contract/state';
import { formatAge, formatDuration, formatSize } from '../format';
import { count, lastSegment } from '../text';
import { describeFailingDisk, failingDisks } from './smart';
import { shortageOf } from './space';
import { isWorking, leavesOf, withDescendants } from './vdevs';

// The words that the tray and the window share.

export interface Health {
  tone: 'good' | 'warning' | 'bad' | 'neutral';
  word: string;
  /** What is the matter, and what to do next. */
  sentence: string;
}

export const isUnderWay = ({ state }: Progress): boolean => state === 'running' || state === 'paused';

export const lockedRoots = ({ datasets }: Pool): Dataset[] =>
  datasets.filter(({ name, locked, encryptionRoot }) => locked && encryptionRoot === name);

/** Inner ones first, which is the order to lock them in. */
export const unlockedRoots = ({ datasets }: Pool): Dataset[] =>
  datasets.filter(({ name, locked, encryptionRoot }) => !locked && encryptionRoot === name).reverse();

export const describeLostFiles = (paths: string[]): string =>
  `${paths.join(' and ')} was deleted or replaced. Poolbar still holds its data, but a crash would lose it. Save it now, or eject the pool, which saves it too.`;

/** A backup leaves its copies read-only, and they don't mount by themselves. */
export const looksLikeCopy = ({ readOnly, canMount }: Dataset): boolean => readOnly && canMount !== 'on';

/** A backup can't be restored from a backup. */
export const adviceOnDamage = ({ datasets, readOnly }: Pool): string =>
  !readOnly && datasets.some(looksLikeCopy)
    ? 'Some files are damaged. For those in a backup, press Verify under Backups, and then Copy afresh. Restore any others, then scrub.'
    : 'Some files are damaged beyond repair. Restore them from a backup, then scrub.';

export const SCRUB_ADVICE =
  'Some reads or writes failed earlier, as they do when a disk is full or unplugged. Scrub to find out whether anything was lost.';

/**
 * Whether ZFS has found data that it can't read. Its count of data errors alone does not say so: that includes the
 * writes which suspend a pool, although they are repeated when it resumes.
 */
export function hasKnownDamage({ dataErrors, work, vdevs }: Pool): boolean {
  const foundByReading = withDescendants(vdevs).some(
    ({ errors }) => errors.checksum > 0 || (errors.read > 0 && errors.write === 0),
  );
  return dataErrors > 0 && (foundByReading || work.some(({ errors }) => errors > 0));
}

/** Describes the first device that does not work, or returns null if all do. */
export function describeFailedDevice({ vdevs, health, dataErrors }: Pool): string | null {
  const failed = leavesOf(vdevs).find((leaf) => !isWorking(leaf));
  if (!failed) return null;
  const offline = failed.state === 'OFFLINE';
  const files = dataErrors > 0 ? 'Your files are less protected.' : 'Your files are all there, but less protected.';
  const risk = health === 'DEGRADED' ? files : 'Your files are not affected.';
  const next = offline ? 'Bring it online or replace it.' : 'Reconnect or replace it.';
  return `${lastSegment(failed.path)} ${offline ? 'is offline' : 'has failed or is missing'}. ${risk} ${next}`;
}

export const erringDevice = ({ vdevs }: Pool): (Vdev & { path: string }) | undefined =>
  leavesOf(vdevs).find(({ errors }) => errors.read + errors.write + errors.checksum > 0);

export const describeErrors = (path: string): string =>
  `${lastSegment(path)} had errors, which ZFS corrected. Clear them, and replace it if they return.`;

export function healthOf(pool: Pool, { ignoresSpace = false } = {}): Health {
  const { health, explanation, dataErrors, work } = pool;
  const say = (tone: Health['tone'], word: string, sentence: string): Health => ({ tone, word, sentence });

  if (health === 'AWAY') return say('neutral', 'Away', explanation ?? 'Its devices are not here.');
  if (health === 'SUSPENDED') return say('bad', 'Suspended', explanation ?? 'A device fails to read or write.');
  if (health !== 'ONLINE' && health !== 'DEGRADED')
    return say('bad', 'Faulted', explanation ?? 'Too many devices have failed.');
  if (pool.lostFiles.length > 0) return say('bad', 'File gone', describeLostFiles(pool.lostFiles));
  if (hasKnownDamage(pool)) return say('bad', 'Damaged', adviceOnDamage(pool));
  if (work.some((each) => each.kind === 'resilver' && isUnderWay(each))) {
    return say(
      'warning',
      'Repairing',
      'Data is being copied to a device. Keep every device connected until that is done.',
    );
  }
  const failure = describeFailedDevice(pool);
  if (failure) return say('warning', health === 'DEGRADED' ? 'Degraded' : 'Check devices', failure);
  const [failing] = failingDisks(pool);
  if (failing) return say('warning', 'Disk is failing', describeFailingDisk(failing));
  if (dataErrors > 0) return say('warning', 'Needs a scrub', SCRUB_ADVICE);
  const erring = erringDevice(pool);
  if (erring) return say('warning', 'Had errors', describeErrors(erring.path));
  if (pool.mountProblem) return say('warning', 'Not mounted', pool.mountProblem);
  const shortage = ignoresSpace ? null : shortageOf(pool);
  if (shortage) return say('warning', shortage.word, shortage.sentence);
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

/** How far some work is. It is never 1 while the work runs, since totals are estimates. */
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
