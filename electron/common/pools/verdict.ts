import type { BackupJob } from '../../contract/backups';
import type { AppState, Pool } from '../../contract/state';
import { copyOfJob } from '../backups/folders';
import { copyIn, isBackupDrive, originalsIn, protectedFolders } from '../backups/holdings';
import { isTimed } from '../backups/next-run';
import { isRepositoryAddress, parseRepository, placeOfRepository } from '../backups/repository';
import { subjectOfJob, troubleOfJob } from '../concerns';
import { formatAge } from '../format';
import { isWithin } from '../text';
import { poolOf } from '../zfs-names';
import { tellsOfAbsence } from './absence';
import { healthOf, type Health } from './health';

// The one judgement that a screen, the sidebar and the tray all show. Green means that the files can be brought back.

export interface Verdict extends Health {
  /** It follows from how things are set up. Nothing has gone wrong. */
  isStanding?: true;
}

export type Facts = Pick<
  AppState,
  'pools' | 'closedPools' | 'backups' | 'schedules' | 'attention' | 'tasks' | 'drives' | 'hostDisks'
>;

type DiskFacts = Pick<Facts, 'hostDisks'> & { pools: readonly Pick<Pool, 'name' | 'guid'>[] };

/** A job that no clock starts is never overdue, so its backup counts for this long. */
const UNTIMED_LASTS_MS = 7 * 86_400_000;
/** A new copy shows among its pool's datasets a moment after its run has ended. */
const READ_BACK_MS = 10_000;
const TONES: Health['tone'][] = ['good', 'neutral', 'warning', 'bad'];

const say = (tone: Health['tone'], word: string, sentence: string): Verdict => ({ tone, word, sentence });
const standing = (word: string, sentence: string): Verdict => ({ ...say('warning', word, sentence), isStanding: true });
const byTone = (a: Verdict, b: Verdict): number => TONES.indexOf(a.tone) - TONES.indexOf(b.tone);

/** Whether something has gone wrong. */
export const isAlarm = ({ tone, isStanding }: Verdict): boolean =>
  (tone === 'warning' || tone === 'bad') && !isStanding;

export const isRunning = ({ name }: BackupJob, { tasks }: Pick<Facts, 'tasks'>): boolean =>
  tasks.some(({ subject, state }) => subject === subjectOfJob(name) && state === 'running');

/** The drive, the machine or the store that a job backs up to. */
export function placeOfJob(
  { target, targetPool }: Pick<BackupJob, 'target' | 'targetPool'>,
  { drives }: Pick<Facts, 'drives'>,
): string {
  if (targetPool) return drives[targetPool] ?? poolOf(target);
  return isRepositoryAddress(target)
    ? placeOfRepository(parseRepository(target))
    : target.replace(/^[^@:]*@|:[^\]]*$/g, '');
}

/** What `hostDisks` calls a job's copy: its pool's GUID, or its repository's folder. Null on another machine. */
export function diskKeyOf({ target, targetKind, targetPool }: BackupJob): string | null {
  const repository = targetKind === 'restic' ? parseRepository(target) : '';
  return targetPool ?? (repository.startsWith('/') ? repository : null);
}

/** Whether one disk's failure would take both a job's source and its copy. Null while that is not known. */
export function sharesDisk(job: BackupJob, { pools, hostDisks }: DiskFacts): boolean | null {
  const { source, sourceKind, sharedDisk } = job;
  const target = diskKeyOf(job);
  if (target === null || sourceKind === 'ssh') return false;
  const own = sourceKind === 'folder' ? source : pools.find(({ name }) => name === poolOf(source))?.guid;
  const [here, there] = [hostDisks[own ?? ''], hostDisks[target]];
  if (!here || !there) return null;
  // An end that is away has no disk, so what was last seen stands.
  return here.length > 0 && there.length > 0 ? here.some((disk) => there.includes(disk)) : (sharedDisk ?? false);
}

/** What has gone wrong with a job or with its copy, or null. The job's card has the details. */
function alarmOfJob(job: BackupJob, facts: Facts, now: number): Verdict | null {
  const { lastSuccess, lastError, lastVerification, lastFindings, targetPool } = job;
  const place = placeOfJob(job, facts);
  const last = lastSuccess ? `The last backup was ${formatAge(lastSuccess, now)}.` : 'There is no backup yet.';
  const pool = facts.pools.find(({ guid, health }) => guid === targetPool && health !== 'AWAY');
  const trouble = troubleOfJob(job, now, facts.pools);
  const isAway = targetPool !== null && facts.hostDisks[targetPool]?.length === 0 && !pool?.lostFiles.length;

  if (lastVerification?.problem) return say('bad', 'Backup damaged', `The copy on ${place} did not pass its check.`);
  if (isAway && (trouble || pool)) return say('warning', `Plug in ${place}`, last);
  if (pool && healthOf(pool).tone === 'bad')
    return say('bad', 'Backup at risk', `${place}, which holds the backup, needs attention.`);
  const copy = pool?.datasets.find(({ name }) => name === copyIn(pool.name, job));
  if (job.sourceKind === 'folder' && (copy ?? pool?.datasets[0])?.locked)
    return say('warning', `Unlock ${place}`, `Backups wait until you do. ${last}`);
  if (lastError && tellsOfAbsence(lastError)) return say('warning', 'Backup missed', last);
  if (lastError) return say('bad', 'Backup failed', last);
  if (pool?.datasets.length && !copy && lastSuccess && now - lastSuccess > READ_BACK_MS)
    return say('bad', 'Backup gone', `Its copy is no longer on ${place}.`);
  if (!trouble) return null;
  const lacksFiles = lastFindings && troubleOfJob({ ...job, when: 'manual' }, now) !== null;
  return lacksFiles
    ? say('warning', 'Partly backed up', `Some files could not be copied to ${place}.`)
    : say('warning', 'Backup overdue', last);
}

function verdictOfJob(job: BackupJob, facts: Facts, now: number): Verdict {
  const { lastSuccess, paused, when, targetPool } = job;
  const place = placeOfJob(job, facts);
  const alarm = alarmOfJob(job, facts, now);
  if (alarm) return alarm;
  if (!lastSuccess)
    return isRunning(job, facts)
      ? say('neutral', 'Backing up', `The files are safe once this first backup to ${place} has finished.`)
      : standing('No backup yet', `Nothing has been copied to ${place}.`);
  const last = `The last backup to ${place} was ${formatAge(lastSuccess, now)}.`;
  if (paused) return standing('Backup paused', `${last} Later changes are not in it.`);
  if (!isTimed(when) && now - lastSuccess > UNTIMED_LASTS_MS)
    return standing('Backup is old', `${last} Later changes are not in it.`);
  const isShared = sharesDisk(job, facts);
  if (isShared) return standing('Backup on the same disk', `${last} If that disk fails, both are lost.`);
  if (targetPool && ![...facts.pools, ...facts.closedPools].some(({ guid }) => guid === targetPool))
    return say('neutral', 'Backup not seen', `${last} Open it to see that the backup is still there.`);
  if (isShared === null) return say('neutral', 'Backed up', `${last} It is not known whether that is another disk.`);
  return say('good', 'Backed up', last);
}

/** The verdict on what several jobs back up: the worst thing that has gone wrong, or else the best backup. */
export function verdictOfJobs(jobs: readonly BackupJob[], facts: Facts, now: number): Verdict {
  const all = jobs.map((job) => verdictOfJob(job, facts, now)).sort(byTone);
  return all.findLast(isAlarm) ?? all[0] ?? standing('No backup', 'If its disk is lost, so are its files.');
}

/** The verdict on a protected folder by its own jobs, unless one that sends its copy on has gone wrong. */
export function verdictOfFolder(jobs: readonly BackupJob[], facts: Facts, now: number): Verdict {
  const own = verdictOfJobs(jobs, facts, now);
  const onward = facts.backups.filter(({ source }) => jobs.some((job) => copyOfJob(job) === source));
  const alarm = onward.map((job) => alarmOfJob(job, facts, now)).find(Boolean);
  if (isAlarm(own) || !alarm) return own;
  return say('warning', 'Second copy needs attention', `${own.sentence} But its copy elsewhere is not up to date.`);
}

const covers = ({ source, recursive, exclude = [] }: BackupJob, dataset: string): boolean =>
  (dataset === source || (recursive && isWithin(dataset, source))) && !exclude.some((each) => isWithin(dataset, each));

/** The verdict on a pool's backups alone. Each dataset is only as safe as the best job that covers it. */
export function verdictOfBackups(pool: Pool, facts: Facts, now: number): Verdict {
  const jobs = facts.backups.filter(({ source }) => poolOf(source) === pool.name);
  const judged = jobs.map((job) => ({ job, verdict: verdictOfJob(job, facts, now) }));
  judged.sort((a, b) => byTone(a.verdict, b.verdict));
  const overall = verdictOfJobs(jobs, facts, now);
  if (jobs.length === 0 || isAlarm(overall)) return overall;
  const best = originalsIn(pool).map(({ name }) => ({ name, found: judged.find(({ job }) => covers(job, name)) }));
  const [first, ...more] = best.filter(({ found }) => !found);
  if (first) {
    const others = more.length > 0 ? ` and ${more.length} more are` : ' is';
    return standing('Partly backed up', `${first.name}${others} in no backup.`);
  }
  return [overall, ...best.flatMap(({ found }) => found?.verdict ?? [])].sort(byTone).at(-1) ?? overall;
}

/** A backup drive has no warnings about how it is set up. Its backups thin themselves when it fills. */
export function verdictOfDrive(pool: Pool): Verdict {
  const health = healthOf({ ...pool, mountProblem: null }, { ignoresSpace: true });
  return health.tone === 'good' ? { ...health, tone: 'neutral' } : health;
}

export function verdictOfPool(pool: Pool, facts: Facts, now: number): Verdict {
  if (isBackupDrive(pool, facts)) return verdictOfDrive(pool);
  const health = healthOf(pool);
  const backups = verdictOfBackups(pool, facts, now);
  const stopped = facts.attention.some(({ kind, name }) => kind === 'schedule' && poolOf(name) === pool.name);
  if (isAlarm(health) && byTone(health, backups) >= 0) return health;
  if (isAlarm(backups)) return backups;
  if (stopped) return say('warning', 'Snapshots have stopped', 'What you change or delete may be gone for good.');
  if (health.tone === 'neutral') return health;
  if (pool.readOnly && backups.tone !== 'good') return { ...health, tone: 'neutral' };
  return { ...backups, sentence: `${backups.sentence} ${health.sentence}` };
}

/** The verdict on each protected folder and each pool. A backup drive has none, unless something is wrong with it. */
export const allVerdicts = (facts: Facts, now: number): Verdict[] => [
  ...protectedFolders(facts.backups).map(({ jobs }) => verdictOfFolder(jobs, facts, now)),
  ...facts.pools.flatMap((pool) => {
    const verdict = verdictOfPool(pool, facts, now);
    return isAlarm(verdict) || !isBackupDrive(pool, facts) ? verdict : [];
  }),
];
