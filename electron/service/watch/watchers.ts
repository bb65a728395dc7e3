import { coalesced } from '../../common/async';
import { imageFolder } from '../../platform/installation';
import { runFolder } from '../../platform/locations';
import { PERIOD_LENGTHS } from '../../common/retention';
import { deviceFingerprint } from '../../host/device-changes';
import { followEjections } from '../../storage/commands/dataset-mounts';
import { followEvents } from './event-stream';
import { welcomeBack } from '../../storage/pools/reconnecting';
import type { Storage } from '../../storage/storage';
import { readImage } from '../../vm/requirements';
import { describeEvent, isSideEffectOfDiff, subclassOf, type RawEvent } from '../../zfs/events';
import { recordEvents } from './event-log';
import { Hooks } from './hooks';
import { log, logError } from '../../platform/log';
import { alertOnFinish, alertOnHealth, alertOnSpace } from './pool-alerts';
import type { Service } from '../service';
import { updateUnitCache } from '../units';
import { watchGuest } from './watchdog';

const TICK_MS = 3000;
const SPACE_CHECK_MS = 5 * 60_000;
const MAX_EVENTS_A_SECOND = 500;
/** Of the things that ZFS writes in a pool's history, these can change a mount unit. */
const CHANGES_UNITS = /^"(create|clone|destroy|rename|set|inherit|import|finish receiving|key change|promote)"$/;

/** What follows from ZFS's events. */
function watchEvents(service: Service, storage: Storage, signal: AbortSignal): { unitsVersion(): number } {
  const { alerts } = service;
  const hooks = new Hooks(alerts, readImage(imageFolder()).zfs, signal);
  const finished: [pool: string | null, kind: string][] = [];
  const readAndTell = coalesced(async () => {
    const news = finished.splice(0);
    await service.read(false);
    for (const pool of signal.aborted ? [] : service.state.pools) {
      alertOnHealth(alerts, pool);
      for (const [name, kind] of news) if (name === pool.name) alertOnFinish(alerts, pool, kind);
    }
  });
  let [unitsVersion, second, handled] = [0, 0, 0];
  const onGap = (): void => {
    unitsVersion++;
    service.changed();
    void readAndTell();
  };
  const onEvents = (all: RawEvent[]): void => {
    const now = Math.floor(performance.now() / 1000);
    if (now !== second) [second, handled] = [now, 0];
    const news = all.filter((event) => !isSideEffectOfDiff(event));
    const events = news.slice(0, Math.max(0, MAX_EVENTS_A_SECOND - handled));
    handled += events.length;
    if (events.length < news.length) {
      log(`Skipped ${news.length - events.length} events: more than ${MAX_EVENTS_A_SECOND} came in a second.`);
      onGap();
    }
    if (events.length === 0) return;
    const described = events.map(describeEvent);
    recordEvents(described);
    hooks.run(events);
    events.forEach((event, at) => {
      const kind = /^(scrub|resilver)_finish$/.exec(subclassOf(event))?.[1];
      if (kind) finished.push([described[at]?.pool ?? null, kind]);
      if (CHANGES_UNITS.test(event.fields.history_internal_name ?? '') && !event.fields.history_dsname?.includes('@'))
        unitsVersion++;
    });
    service.changed();
    if (described.some(({ severity }) => severity !== 'info')) void readAndTell();
  };
  // It ends when the guest does, and that is handled elsewhere.
  followEvents(storage.guest, runFolder(), { onEvents, onGap }, signal).catch(() => undefined);
  return { unitsVersion: () => unitsVersion };
}

/** Starts everything that reacts to events, the clock and disks, for as long as one guest runs. */
export function startWatchers(service: Service, storage: Storage, signal: AbortSignal): void {
  const { scheduler, backups, alerts, known } = service;
  const { unitsVersion } = watchEvents(service, storage, signal);
  watchGuest(storage.guest, () => service.machine.abandonHungGuest(), signal);

  /** Runs a job whenever its cue has changed, and never twice at once. */
  const onChange = (cue: () => unknown, job: () => Promise<unknown>): (() => Promise<void>) => {
    let [last, running]: [unknown, boolean] = [undefined, false];
    return async () => {
      if (running) return;
      running = true;
      try {
        const [before, now] = [last, await cue()];
        last = now;
        if (now !== before && !signal.aborted) await job();
      } catch (error) {
        if (!signal.aborted) logError(error);
      }
      running = false;
    };
  };
  // Every period begins on a quarter of an hour, in every time zone.
  const quarter = (): number => Math.floor(Date.now() / PERIOD_LENGTHS.frequent);
  const awaited = (guid: string): boolean =>
    storage.pools.away.has(guid) || backups.all.some(({ targetPool }) => targetPool === guid);
  const disks = (): Promise<string> =>
    deviceFingerprint(known.all.flatMap(({ guid, members }) => (awaited(guid) ? members.map(({ path }) => path) : [])));
  const unhealthy = (): string =>
    storage.devices.pools.flatMap(({ guid, health }) => (health === 'ONLINE' ? [] : guid + health)).join();
  const ejected = async (): Promise<string> => JSON.stringify(await storage.mounts.ejected());
  const checks = [
    onChange(quarter, () => scheduler.runDue(storage)),
    onChange(quarter, () => backups.runDue()),
    onChange(disks, () => backups.runPluggedIn(storage)),
    onChange(
      async () => (await disks()) + unhealthy(),
      () => welcomeBack(storage),
    ),
    onChange(
      () => `${Math.floor(Date.now() / SPACE_CHECK_MS)} ${service.nearlyFull}`,
      () => alertOnSpace(alerts, storage),
    ),
    onChange(ejected, () => followEjections(storage)),
    onChange(unitsVersion, () => updateUnitCache(storage)),
  ];
  const timer = setInterval(() => checks.forEach((check) => void check()), TICK_MS).unref();
  signal.addEventListener('abort', () => clearInterval(timer));
}
