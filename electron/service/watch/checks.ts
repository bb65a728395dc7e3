import { subjectOfJob } from '../../common/concerns';
import { shortageOf } from '../../common/pools/space';
import { PERIOD_LENGTHS } from '../../common/snapshots/retention';
import { deviceFingerprint } from '../../host/disks/fingerprint';
import { logError } from '../../platform/log';
import { isAlive } from '../../platform/processes';
import type { LostFiles } from '../../storage/devices/lost-files';
import { followEjections, type DatasetMountNeeds } from '../../storage/pools/dataset-mounts';
import { reconnectReturned, type ReconnectNeeds } from '../../storage/pools/reconnect';
import type { ClaimsByPool } from '../../storage/snapshots/claims';
import type { Staging } from '../../storage/staging/staging';
import type { HostDisks } from '../host-disks';
import type { JobList } from '../jobs/job-list';
import type { Scheduler } from '../jobs/scheduler';
import type { UnattendedBackups } from '../jobs/unattended';
import type { Readings } from '../readings';
import type { UnitCache } from '../units';
import type { Alerts } from './alerts';
import type { EventReactions } from './events';
import { alertOnHealth, alertOnHostSpace, alertOnSpace, isHostDiskShort, troublesOf } from './pool-alerts';

const TICK_MS = 3000;
const SPACE_CHECK_MS = 5 * 60_000;
const SMART_CHECK_MS = 9000;
const SHARING_RETRY_MS = 30_000;

interface Needs extends ReconnectNeeds, DatasetMountNeeds {
  alerts: Alerts;
  readings: Readings;
  scheduler: Scheduler;
  claims: ClaimsByPool;
  jobs: JobList;
  unattended: UnattendedBackups;
  unitCache: UnitCache;
  hostDisks: HostDisks;
  events: EventReactions;
  lostFiles: LostFiles;
  staging: Staging;
}

/** Returns a check that runs a job whenever its cue has changed, and never twice at once. */
function onChange(cue: () => unknown, job: () => Promise<unknown>, signal: AbortSignal): () => Promise<void> {
  let lastCue: unknown;
  let running = false;
  return async () => {
    if (running) return;
    running = true;
    try {
      const before = lastCue;
      lastCue = await cue();
      if (lastCue !== before && !signal.aborted) await job();
    } catch (error) {
      if (!signal.aborted) logError(error);
    }
    running = false;
  };
}

/** Returns a cue that follows a count only when that has stayed the same from one look to the next. */
function onceSettled(count: () => number): () => number {
  let latest = count();
  let settled = latest;
  return () => {
    const before = latest;
    latest = count();
    if (latest === before) settled = latest;
    return settled;
  };
}

/** Counts the quarters of an hour. Every period begins on one, in every time zone. */
export const quarter = (): number => Math.floor(Date.now() / PERIOD_LENGTHS.frequent);

/** Returns a cue for each new quarter of an hour. The present one counts only if there is work to catch up on. */
function quarters(hasWorkAlready: boolean): () => number | undefined {
  const first = quarter();
  return () => (hasWorkAlready || quarter() !== first ? quarter() : undefined);
}

/** Text that changes when a disk comes or goes, or a file of a pool that is away or that a job backs up to. */
export function awaitedDisks({ known, register, jobs }: Pick<Needs, 'known' | 'register' | 'jobs'>): Promise<string> {
  const isAwaited = (guid: string): boolean =>
    register.away.has(guid) || jobs.all.some(({ targetPool }) => known.find(targetPool ?? '')?.guid === guid);
  return deviceFingerprint(
    known.all.flatMap(({ guid, members }) => (isAwaited(guid) ? members.map(({ path }) => path) : [])),
  );
}

/** Looks at the clock, the disks and the mounts every few seconds, for as long as one guest runs. */
export function startChecks(needs: Needs, signal: AbortSignal): void {
  const { scheduler, jobs, unattended, alerts, register, devices, mounts, readings, unitCache, events } = needs;
  // The checks of one tick share a look.
  let disksNow: Promise<string> | null = null;
  const disks = (): Promise<string> => (disksNow ??= awaitedDisks(needs));
  const unhealthy = (): string =>
    devices.pools.flatMap(({ guid, health }) => (health === 'ONLINE' ? [] : guid + health)).join();
  const disksAndHealth = async (): Promise<string> => (await disks()) + unhealthy();
  const spaceCheck = (): number => Math.floor(Date.now() / SPACE_CHECK_MS);
  const space = (): string => `${spaceCheck()} ${readings.shortages.join()}`;
  const hostSpace = (): number => (isHostDiskShort(alerts) ? Date.now() : spaceCheck());
  const troubles = (): string => JSON.stringify(readings.pools.flatMap(troublesOf));

  // A schedule that failed for want of room or of its pool need not say so until the next quarter of an hour.
  const usablePools = (): string[] =>
    readings.pools
      .filter((pool) => ['ONLINE', 'DEGRADED'].includes(pool.health) && !pool.readOnly && !shortageOf(pool))
      .map(({ guid }) => guid);
  let usableBefore = usablePools();
  const retrySchedules = async (): Promise<void> => {
    const recovered = usablePools().filter((guid) => !usableBefore.includes(guid));
    usableBefore = usablePools();
    for (const guid of recovered) void scheduler.retryFailed(needs, guid).catch(logError);
  };

  const failedBackups = (): string[] =>
    jobs.all.flatMap(({ name, lastError, lastVerification }) => [
      ...(lastError ? [subjectOfJob(name)] : []),
      ...(lastVerification?.problem ? [`verify ${name}`] : []),
    ]);
  const endBackupAlerts = async (): Promise<void> => {
    for (const kind of ['backup', 'verify']) alerts.forgetAllBut(kind, failedBackups());
  };

  const deadMounts = (): string =>
    mounts.host.active.flatMap(({ pid }) => (pid === null || isAlive(pid) ? [] : pid)).join();
  const lostMounts = async (): Promise<string> => JSON.stringify(await mounts.ejected()) + deadMounts();
  // An eject ends the relay too, and must not be taken for a crash.
  const followLostMounts = async (): Promise<void> => {
    const hadDead = deadMounts() !== '';
    await followEjections(needs);
    if (hadDead) await needs.hostView.update('mounts');
  };
  // Listing every dataset again and again would slow a backup of many by half.
  const unitChanges = onceSettled(() => events.unitChanges);

  // A pool that opens degraded raises no event, and neither does a file that goes.
  const filesAndHealth = async (): Promise<string> => (await needs.lostFiles.look()) + unhealthy();
  const announcePools = async (): Promise<void> => {
    register.record();
    needs.hostView.announceChange();
  };

  // A leftover can be removed once its pool is open, or its dataset mounted.
  const leftovers = (): string =>
    needs.staging.leftoverCount > 0
      ? [needs.staging.leftoverCount, quarter(), devices.pools.length, mounts.inGuest.length].join()
      : '';

  // An address or a port may be free again, as after a change of network.
  const failedSharing = (): number => (mounts.shares.failure ? Math.floor(Date.now() / SHARING_RETRY_MS) : 0);
  const retrySharing = async (): Promise<unknown> => mounts.shares.failure && needs.hostView.update('mounts');

  const checks = [
    onChange(failedSharing, retrySharing, signal),
    onChange(
      () => Math.floor(Date.now() / SMART_CHECK_MS),
      () => readings.diskHealth.look(devices),
      signal,
    ),
    onChange(leftovers, needs.staging.sweep, signal),
    onChange(filesAndHealth, announcePools, signal),
    onChange(troubles, async () => alertOnHealth(alerts, readings.pools), signal),
    onChange(() => usablePools().join(), retrySchedules, signal),
    onChange(() => failedBackups().join(), endBackupAlerts, signal),
    onChange(hostSpace, () => alertOnHostSpace(alerts, devices), signal),
    onChange(quarters(scheduler.all.length > 0), async () => void scheduler.runDue(needs).catch(logError), signal),
    onChange(quarters(jobs.all.length > 0), async () => unattended.startDue(needs), signal),
    onChange(disks, () => unattended.startPluggedIn(needs), signal),
    onChange(disks, needs.hostDisks.look, signal),
    onChange(disksAndHealth, () => reconnectReturned(needs), signal),
    onChange(space, () => alertOnSpace(alerts, needs), signal),
    onChange(lostMounts, followLostMounts, signal),
    onChange(unitChanges, () => unitCache.update(needs, events.takeUnitChanges()), signal),
  ];
  const tick = (): void => {
    disksNow = null;
    for (const check of checks) void check();
  };
  const timer = setInterval(tick, TICK_MS).unref();
  signal.addEventListener('abort', () => clearInterval(timer));
}
