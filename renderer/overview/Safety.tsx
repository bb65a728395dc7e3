import type { ReactNode } from 'react';
import { subjectOfJob } from '../../electron/common/concerns';
import { formatAge } from '../../electron/common/format';
import { isUnderWay } from '../../electron/common/pools/health';
import { redundancyOf, survivesAnyDisk, VITAL_ROLES } from '../../electron/common/pools/layouts';
import { isWorking, leavesOf } from '../../electron/common/pools/vdevs';
import { isAlarm, placeOfJob, verdictOfBackups } from '../../electron/common/pools/verdict';
import { takesSnapshots } from '../../electron/common/snapshots/retention';
import { poolOf } from '../../electron/common/zfs-names';
import type { Pool } from '../../electron/contract/state';
import { RunningTask } from '../activity/TaskList';
import { NewBackupSheet } from '../backups/NewBackupSheet';
import { runNow } from '../backups/running';
import { NewDeviceSheet } from '../devices/DeviceSheets';
import { useHostDisks } from '../devices/useHostDisks';
import { RescueSheet } from '../pool/RescueSheet';
import { turnOnSchedule } from '../snapshots/Schedule';
import { act, ask, openSheet, show, showPool, useStore } from '../store';
import { Button } from '../ui/Button';
import { ToneIcon, type Tone } from '../ui/Feedback';
import { ActionSheet } from '../ui/Sheet';
import { Age, exactTime } from '../ui/Values';
import { Work } from './Work';
import { describeCoverage } from './coverage-text';
import { useCoverage } from './useCoverage';

/** Scrubs further apart than this count as overdue. */
const SCRUB_EVERY_MS = 62 * 86_400_000;

interface LineProps {
  title: string;
  tone: Tone;
  button?: [label: string, run: () => void] | false;
  children: ReactNode;
}

function Line({ title, tone, button, children }: LineProps): ReactNode {
  return (
    <li className="safety-line">
      <ToneIcon tone={tone} />
      <strong>{title}</strong>
      <div>{children}</div>
      {button && <Button onPress={button[1]}>{button[0]}</Button>}
    </li>
  );
}

/** Whether all of a pool has a good backup on another disk. */
const useIsBackedUp = (pool: Pool): boolean =>
  useStore(({ state }) => verdictOfBackups(pool, state, Date.now()).tone === 'good');

function SnapshotsLine({ pool }: { pool: Pool }): ReactNode {
  const { schedules, attention } = useStore((store) => store.state);
  const isBackedUp = useIsBackedUp(pool);
  const own = schedules.filter((each) => poolOf(each.dataset) === pool.name && takesSnapshots(each));
  const trouble = attention.find(({ kind, name }) => kind === 'schedule' && poolOf(name) === pool.name);
  const coverage = useCoverage(own.length > 0 ? pool.name : null);
  const line = (tone: Tone, text: string, button: LineProps['button']): ReactNode => (
    <Line title="Snapshots" {...{ tone, button }}>
      {text}
    </Line>
  );
  const browse: LineProps['button'] = ['Browse', () => showPool(pool.name, 'snapshots')];
  if (trouble) return line('bad', trouble.text, ['Try again', () => ask('schedule.run', {})]);
  if (pool.readOnly) return line('neutral', 'None are taken while the pool is read-only.', browse);
  if (own.length > 0) {
    if (coverage.failure) return line('warning', coverage.failure.message, browse);
    if (!coverage.data) return line('neutral', 'Looking at the schedule…', browse);
    const described = describeCoverage(coverage.data, own);
    if (described) return line(described.isWhole ? 'good' : 'neutral', described.sentence, browse);
  }
  const turnOn: LineProps['button'] = ['Turn on', () => turnOnSchedule(pool.name)];
  return isBackedUp
    ? line('neutral', 'Not taken automatically, apart from those of its backups.', turnOn)
    : line('warning', 'Not taken automatically, so what you delete may be gone for good.', turnOn);
}

function BackupLine({ pool }: { pool: Pool }): ReactNode {
  const state = useStore((store) => store.state);
  const { backups, attention, tasks, pools } = state;
  const verdict = verdictOfBackups(pool, state, Date.now());
  const jobs = backups.filter(({ source }) => poolOf(source) === pool.name);
  const trouble = attention.find(({ kind, name }) => kind === 'backup' && jobs.some((job) => job.name === name));
  const task = tasks.find(
    (each) => each.state === 'running' && jobs.some(({ name }) => each.subject === subjectOfJob(name)),
  );
  const [job] = jobs.toSorted((a, b) => (b.lastSuccess ?? 0) - (a.lastSuccess ?? 0));
  const line = (tone: Tone, text: ReactNode, button?: LineProps['button']): ReactNode => (
    <Line title="Backup" {...{ tone, button }}>
      {text}
    </Line>
  );
  if (task) return line('neutral', <RunningTask task={task} />);
  if (!job && pool.readOnly)
    return line('neutral', 'This pool can only be read.', [
      'Copy to a healthy pool…',
      () => openSheet(<RescueSheet pool={pool.name} />),
    ]);
  if (!job)
    return line('warning', 'None. A backup keeps a copy on another disk or machine.', [
      'Set up a backup…',
      () => openSheet(<NewBackupSheet pool={pool.name} />),
    ]);
  const showJobs: LineProps['button'] = ['Show', () => show({ screen: 'backups' })];
  if (trouble) {
    // Another run does not mend a damaged copy, or bring a drive back. The job's card has what does.
    const mayHelp = ['Backup failed', 'Backup missed', 'Backup overdue'].includes(verdict.word);
    const text = verdict.word.startsWith('Plug in ') ? `${verdict.word}.` : trouble.text;
    return line(verdict.tone, text, mayHelp ? ['Back up now', () => runNow(trouble.name)] : showJobs);
  }
  const unsaved = pools.find(({ guid, lostFiles }) => guid === job.targetPool && lostFiles.length > 0);
  if (unsaved)
    return line('bad', `The file of ${unsaved.name}, which holds the backup, was deleted or replaced.`, [
      'Show',
      () => showPool(unsaved.name),
    ]);
  const again: LineProps['button'] = ['Back up now', () => runNow(job.name)];
  if (!job.lastSuccess) return line('warning', 'It has never run.', again);
  const verified = job.lastVerification ? `Verified ${formatAge(job.lastVerification.at)}.` : 'Not verified yet.';
  const subject = verdict.word === 'Partly backed up' ? 'A part was backed up' : 'Backed up';
  const text = `${subject} to ${placeOfJob(job, state)} ${formatAge(job.lastSuccess)}. ${verified}`;
  return line(verdict.tone, text, isAlarm(verdict) || job.paused ? showJobs : again);
}

function RedundancyLine({ pool }: { pool: Pool }): ReactNode {
  const vital = pool.vdevs.filter(({ role }) => VITAL_ROLES.includes(role));
  const leaves = leavesOf(vital);
  const diskOf = useHostDisks(leaves.filter(isWorking).map(({ path }) => path));
  // A backup on another disk outlasts this one too.
  const lack = useIsBackedUp(pool) ? 'neutral' : 'warning';
  const line = (tone: Tone, text: string, button?: LineProps['button']): ReactNode => (
    <Line title="Redundancy" tone={tone} button={!pool.readOnly && button}>
      {text}
    </Line>
  );
  if (diskOf === undefined) return line('neutral', 'Looking at the disks…');
  if (diskOf && survivesAnyDisk(vital, diskOf)) return line('good', 'Any one disk can fail.');
  const mend =
    (kind: 'attach' | 'replace', vdev = leaves.at(-1)): (() => void) =>
    () =>
      vdev && openSheet(<NewDeviceSheet {...{ kind, pool, vdev }} />);
  const failed = leaves.find((leaf) => !isWorking(leaf));
  if (failed)
    return line('warning', 'Another failure would lose the pool.', ['Replace the device…', mend('replace', failed)]);
  const [single] = leavesOf(vital.filter((vdev) => redundancyOf(vdev) === 0));
  if (single)
    return line(lack, 'None. Damage is found, but can’t be repaired.', ['Add a mirror…', mend('attach', single)]);
  if (!diskOf) return line('neutral', 'Damage is repaired. Whether its devices share a disk is not known.');
  return line(lack, 'Damage is repaired, but its devices share a disk, and fail with it.', [
    'Move one…',
    mend('replace'),
  ]);
}

function ScrubLine({ pool: { name, work, readOnly } }: { pool: Pool }): ReactNode {
  const scan = work.find(({ kind }) => kind === 'scrub' || kind === 'resilver');
  const isRecent =
    scan?.kind === 'scrub' && scan.state === 'finished' && Date.now() - (scan.endedAt ?? 0) < SCRUB_EVERY_MS;
  const isBusy = scan !== undefined && isUnderWay(scan);
  const tone =
    scan && scan.errors > 0 ? 'bad' : isRecent ? 'good' : scan?.kind === 'scrub' && !isBusy ? 'warning' : 'neutral';
  return (
    <Line
      title="Scrub"
      tone={tone}
      button={!readOnly && !isBusy && ['Scrub now', () => act({ kind: 'scrub', pool: name, verb: 'start' })]}
    >
      {scan ? <Work pool={name} work={scan} /> : 'Never scrubbed. A scrub reads everything, to find what has gone bad.'}
    </Line>
  );
}

function CheckpointLine({ pool, time }: { pool: string; time: number }): ReactNode {
  const discard = (
    <ActionSheet
      title="Discard the checkpoint?"
      confirm="Discard"
      danger
      action={{ kind: 'checkpoint', pool, verb: 'discard' }}
    >
      <p>
        {pool} can then no longer be rewound to {exactTime(time)}. What it holds now is not affected.
      </p>
    </ActionSheet>
  );
  return (
    <Line title="Checkpoint" tone="neutral" button={['Discard…', () => openSheet(discard)]}>
      Taken <Age time={time} />. Until it is discarded, no space is freed.
    </Line>
  );
}

/** Answers "is my data safe?". Each line has the button that mends it. */
export function Safety({ pool }: { pool: Pool }): ReactNode {
  const otherWork = pool.work.filter(({ kind }) => kind !== 'scrub' && kind !== 'resilver');
  return (
    <ul className="card safety" aria-label="Safety">
      <SnapshotsLine pool={pool} />
      <BackupLine pool={pool} />
      <RedundancyLine pool={pool} />
      <ScrubLine pool={pool} />
      {otherWork.map((work, at) => (
        <Line key={at} title="Upkeep" tone="neutral">
          <Work pool={pool.name} work={work} />
        </Line>
      ))}
      {pool.checkpointedAt !== null && <CheckpointLine pool={pool.name} time={pool.checkpointedAt} />}
    </ul>
  );
}
