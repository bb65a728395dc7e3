import { coalesced } from '../../common/async';
import { runFolder } from '../../platform/locations';
import { log, logError } from '../../platform/log';
import type { Report } from '../../platform/state-file';
import type { HostView } from '../../storage/commands/host-view';
import type { Guest } from '../../vm/guest';
import { changedByEvent, joinChanges, type Changed } from '../../zfs/changes';
import { describeEvent, isSideEffectOfDiff, subclassOf, type RawEvent } from '../../zfs/events';
import { admitEvents, MAX_EVENTS_A_SECOND, type EventBudget } from '../limits';
import type { Readings } from '../readings';
import type { Alerts } from './alerts';
import { recordEvents } from './event-log';
import { EventStream, type EventConsumer } from './event-stream';
import { Hooks } from './hooks';
import { alertOnFinish, alertOnHealth } from './pool-alerts';

/** The entries in a pool's history that can change a mount unit. */
const CHANGES_UNITS = /^"(create|clone|destroy|rename|set|inherit|import|finish receiving|key change|promote)"$/;

const changesUnits = ({ fields }: RawEvent): boolean =>
  CHANGES_UNITS.test(fields.history_internal_name ?? '') && !/[@%]/.test(fields.history_dsname ?? '');

/** The dataset whose files were replaced wholesale, by whatever means. */
function datasetRewrittenBy({ fields }: RawEvent): string | undefined {
  const rewrites = /^"(rollback|finish receiving|clone swap)"$/.test(fields.history_internal_name ?? '');
  return rewrites ? fields.history_dsname?.replace(/^"|(\/%\w+)?"$/g, '') : undefined;
}

interface Needs {
  guest: Guest;
  adopted: boolean;
  hostView: HostView;
  alerts: Alerts;
  readings: Readings;
  report: Report;
}

/** What follows from ZFS's events: the event log, hooks, alerts and a fresh reading. */
export class EventReactions implements EventConsumer {
  /** Rises whenever a mount unit may have changed. */
  unitChanges = 0;
  private changedForUnits: Changed = null;
  private budget: EventBudget = { second: 0, spent: 0 };
  private readonly finishedScans: { pool: string | null; kind: string }[] = [];
  private readonly hooks: Hooks;

  constructor(
    private readonly needs: Needs,
    private readonly signal: AbortSignal,
  ) {
    this.hooks = new Hooks(needs.alerts, signal);
  }

  /** The datasets whose mount units may have changed since the last call. */
  takeUnitChanges(): Changed {
    const changed = this.changedForUnits;
    this.changedForUnits = [];
    return changed;
  }

  private noteUnitChange(changed: Changed): void {
    this.unitChanges++;
    this.changedForUnits = joinChanges(this.changedForUnits, changed);
  }

  onGap(): void {
    this.noteUnitChange(null);
    this.needs.hostView.showChangedFiles('').catch(logError);
    this.readAndAlert().catch(logError);
  }

  onEvents(all: RawEvent[]): void {
    const events = this.admit(all.filter((event) => !isSideEffectOfDiff(event)));
    if (events.length === 0) return;
    this.hooks.run(events);
    const described = events.map(describeEvent);
    recordEvents(described);
    events.forEach((event, at) => {
      const kind = /^(scrub|resilver)_finish$/.exec(subclassOf(event))?.[1];
      if (kind) this.finishedScans.push({ pool: described[at]?.pool ?? null, kind });
    });
    for (const dataset of new Set(events.flatMap((event) => datasetRewrittenBy(event) ?? []))) {
      this.needs.hostView.showChangedFiles(dataset).catch(logError);
    }
    for (const event of events.filter(changesUnits)) this.noteUnitChange(changedByEvent(event));
    for (const event of events) this.needs.readings.refreshSoon(changedByEvent(event));
    if (described.some(({ severity }) => severity !== 'info')) this.readAndAlert().catch(logError);
  }

  private admit(events: RawEvent[]): RawEvent[] {
    const { admitted, budget } = admitEvents(this.budget, events.length, performance.now());
    this.budget = budget;
    if (admitted < events.length) {
      log(`Skipped ${events.length - admitted} events: more than ${MAX_EVENTS_A_SECOND} came in a second.`);
      this.onGap();
    }
    return events.slice(0, admitted);
  }

  private readonly readAndAlert = coalesced(async () => {
    const { alerts, readings } = this.needs;
    const scans = this.finishedScans.splice(0);
    await readings.update('pools');
    if (this.signal.aborted) return;
    alertOnHealth(alerts, readings.pools);
    for (const pool of readings.pools) {
      for (const scan of scans) if (scan.pool === pool.name) alertOnFinish(alerts, pool, scan.kind);
    }
  });
}

export function watchEvents(needs: Needs, signal: AbortSignal): EventReactions {
  const reactions = new EventReactions(needs, signal);
  void new EventStream({ ...needs, runFolder: runFolder() }, reactions, signal).follow();
  return reactions;
}
