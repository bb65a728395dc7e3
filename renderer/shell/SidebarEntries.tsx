import { CircleDashed, Eject, HardDrive, Lock, LockOpen, X } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import {
  backupsIn,
  jobOfCopy,
  nameOfPool,
  titleOf,
  type ProtectedFolder,
} from '../../electron/common/backups/holdings';
import { formatAge, formatSize } from '../../electron/common/format';
import { describeWork, isUnderWay, lockedRoots, unlockedRoots } from '../../electron/common/pools/health';
import { shortageOf, spaceOf } from '../../electron/common/pools/space';
import {
  isAlarm,
  isRunning,
  verdictOfDrive,
  verdictOfFolder,
  verdictOfPool,
} from '../../electron/common/pools/verdict';
import type { ClosedPool, Pool } from '../../electron/contract/state';
import { applyCure } from '../datasets/curing';
import { eject, lock } from '../pool/letGo';
import { showOpened } from '../recover/showOpened';
import { call } from '../service';
import { ask, complain, showFolder, showPool, useStore } from '../store';
import { Button } from '../ui/Button';
import { Bar, Spinner, ToneIcon } from '../ui/Feedback';
import { useNow } from '../ui/Values';

function Padlock({ pool, name }: { pool: Pool; name: string }): ReactNode {
  const [locked] = lockedRoots(pool);
  if (unlockedRoots(pool).length > 0)
    return <Button quiet icon={LockOpen} label={`Lock ${name}`} onPress={() => lock(pool)} />;
  return (
    locked && (
      <Button
        quiet
        icon={Lock}
        label={`Unlock ${name}`}
        onPress={() => applyCure({ verb: 'unlock', dataset: locked.name })}
      />
    )
  );
}

function PoolButtons({ pool, name }: { pool: Pool; name: string }): ReactNode {
  return (
    <span className="pool-buttons">
      <Padlock pool={pool} name={name} />
      {pool.health !== 'AWAY' && <Button quiet icon={Eject} label={`Eject ${name}`} onPress={() => eject(pool.name)} />}
    </span>
  );
}

export function FolderEntry({ folder, current }: { folder: ProtectedFolder; current: boolean }): ReactNode {
  const { path, copy, jobs } = folder;
  const state = useStore((store) => store.state);
  const { tone, word } = verdictOfFolder(jobs, state, useNow());
  const newest = Math.max(...jobs.map(({ lastSuccess }) => lastSuccess ?? 0));
  const summary = word === 'Backed up' ? `${word} ${formatAge(newest)}` : word;
  const isBusy = jobs.some((job) => isRunning(job, state));
  return (
    <button
      className="nav-item pool-entry compact"
      aria-current={current}
      title={path}
      onClick={() => showFolder(copy)}
    >
      {isBusy ? <Spinner label="" /> : <ToneIcon tone={tone} />}
      <strong className="clip">{titleOf(path)}</strong>
      <small className="clip">{summary}</small>
    </button>
  );
}

export function PoolEntry({ pool, current }: { pool: Pool; current: boolean }): ReactNode {
  const state = useStore((store) => store.state);
  const { tone, word } = verdictOfPool(pool, state, useNow());
  const { free, total } = spaceOf(pool);
  const work = pool.work.find(isUnderWay);
  const hasRoomForSize = total > 0 && word.length <= 12;
  const summary = hasRoomForSize ? `${word} · ${formatSize(free)} free` : word;
  return (
    <div className="pool-place" data-pool={pool.name}>
      <button className="nav-item pool-entry" aria-current={current} onClick={() => showPool(pool.name)}>
        <ToneIcon tone={tone} />
        <strong className="clip">{pool.name}</strong>
        {total > 0 && <Bar fraction={1 - free / total} tone={shortageOf(pool) ? 'warning' : undefined} />}
        <small className="clip">{work ? describeWork(work).split(' · ')[0] : summary}</small>
      </button>
      <PoolButtons pool={pool} name={pool.name} />
    </div>
  );
}

/** A pool that holds only backups: the drive that it is on, what it holds, and from when. */
export function DriveEntry({ pool, current }: { pool: Pool; current: boolean }): ReactNode {
  const state = useStore((store) => store.state);
  const verdict = verdictOfDrive(pool);
  const now = useNow();
  const name = nameOfPool(pool, state);
  const copies = backupsIn(pool);
  // Without a job here, the last change to a copy's snapshots is when its last backup ended.
  const times = copies.map((copy) => {
    const job = jobOfCopy(state.backups, pool, copy.name);
    return job ? (job.lastSuccess ?? 0) : (copy.snapshotsChangedAt ?? 0) * 1000;
  });
  const newest = Math.max(0, ...times);
  const titles = copies.map(({ backupOf }) => titleOf(backupOf ?? ''));
  const isPlain = ['Healthy', 'Read-only'].includes(verdict.word);
  return (
    <div className="pool-place" data-pool={pool.name}>
      <button className="nav-item pool-entry compact" aria-current={current} onClick={() => showPool(pool.name)}>
        {isAlarm(verdict) ? <ToneIcon tone={verdict.tone} /> : <HardDrive className="muted" aria-hidden />}
        <strong className="clip">{name}</strong>
        <small className="clip">{titles.length > 0 && `Holds ${titles.join(', ')}`}</small>
        <small className="clip">
          {isPlain ? (newest > 0 ? `Updated ${formatAge(newest, now)}` : 'A backup drive') : verdict.word}
        </small>
      </button>
      <PoolButtons pool={pool} name={name} />
    </div>
  );
}

export function ClosedPoolEntry({ pool }: { pool: ClosedPool }): ReactNode {
  const { guid, isOpening, isStopped } = pool;
  const name = useStore(({ state }) => nameOfPool(pool, state));
  const isUnplugged = useStore(({ state }) => state.hostDisks[guid]?.length === 0);
  const condition = isUnplugged ? 'Not plugged in' : isStopped ? 'Stopped' : 'Safe to unplug';
  const [wasAsked, setWasAsked] = useState(false);
  const isBusy = isOpening || wasAsked;
  const open = (): void => {
    setWasAsked(true);
    call('pool.open', { guid })
      .then(showOpened, complain)
      .finally(() => setWasAsked(false));
  };
  return (
    <div className="pool-place">
      <button className="nav-item pool-entry compact closed" disabled={isBusy} title="Open it again" onClick={open}>
        {isBusy ? <Spinner label="" /> : <CircleDashed aria-hidden />}
        <strong className="clip">{name}</strong>
        <small className="clip">{isBusy ? 'Opening…' : condition}</small>
      </button>
      <span className="pool-buttons on-hover">
        {!isBusy && !isStopped && (
          <Button quiet icon={X} label={`Remove ${name} from this list`} onPress={() => ask('pool.forget', { guid })} />
        )}
      </span>
    </div>
  );
}
