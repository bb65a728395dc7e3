import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { z } from 'zod';
import { sleep } from '../../common/async';
import { describeError, messageOf, PoolbarError } from '../../common/errors';
import { GuestSignal } from '../../platform/frames';
import { log } from '../../platform/log';
import { StateFile, type Report } from '../../platform/state-file';
import type { Guest } from '../../vm/guest';
import { eventReader, type RawEvent } from '../../zfs/events';

const BATCH_MS = 100;
const RECONNECT_MS = 1000;
const cursorRecord = z.object({ run: z.string(), lastId: z.number() });

export interface EventConsumer {
  /** Events that arrived together. None is ever delivered twice. */
  onEvents(events: RawEvent[]): void;
  /** Some were missed, so whatever was known may be stale. */
  onGap(): void;
}

export interface EventSource {
  guest: Pick<Guest, 'run' | 'spawn'>;
  /** An earlier owner ran this guest, and may have handled its events. */
  adopted: boolean;
  runFolder: string;
  report: Report;
}

/** Calls a function whose failure must not end the following. */
function isolated(doing: string, work: () => void): void {
  try {
    work();
  } catch (error) {
    log(`${doing} failed: ${describeError(error)}`);
  }
}

/** Follows ZFS's events. Each connection replays them from the start, so it remembers how far it has come. */
export class EventStream {
  /** Names this boot of the guest. Ids restart with it. */
  private run = '';
  private lastId = 0;
  private batch: RawEvent[] = [];
  private cursor: StateFile<z.infer<typeof cursorRecord>> | undefined;

  constructor(
    private readonly source: EventSource,
    private readonly listener: EventConsumer,
    private readonly signal: AbortSignal,
  ) {}

  /** Follows ZFS's events until the signal ends it, and connects again after any failure. */
  async follow(): Promise<void> {
    while (!this.signal.aborted) {
      try {
        if (!this.run) await this.findPlace();
        await this.listen();
      } catch (error) {
        if (!this.signal.aborted) log(`Following ZFS's events failed, and starts again: ${describeError(error)}`);
      }
      await sleep(RECONNECT_MS);
    }
  }

  private get cursorPath(): string {
    return join(this.source.runFolder, 'events.json');
  }

  private openCursor(): StateFile<z.infer<typeof cursorRecord>> {
    return (this.cursor ??= new StateFile(this.cursorPath, cursorRecord, { run: '', lastId: 0 }, this.source.report));
  }

  private async findPlace(): Promise<void> {
    const run = await this.source.guest.run(['busybox', 'cat', '/run/run-id']);
    // Without a record it is unknown which events an earlier owner handled, and a hook must not run twice.
    this.lastId = this.notedId(run) ?? (this.source.adopted ? await this.newestId() : 0);
    this.run = run;
    isolated('Noting the last event', () => this.notePlace());
  }

  private notedId(run: string): number | null {
    try {
      const noted = this.openCursor().value;
      return noted.run === run ? noted.lastId : null;
    } catch (error) {
      log(`${this.cursorPath} could not be read: ${messageOf(error)}`);
      return null;
    }
  }

  /** A record that can't be updated is removed, or a later owner would replay the events that follow it. */
  private notePlace(): void {
    const place = { run: this.run, lastId: this.lastId };
    try {
      this.openCursor().write(place);
    } catch (error) {
      log(`${this.cursorPath} could not be updated, and is made anew: ${messageOf(error)}`);
      rmSync(this.cursorPath, { force: true });
      this.openCursor().write(place);
    }
  }

  private async newestId(): Promise<number> {
    const listing = await this.source.guest.run(['zpool', 'events', '-Hv']);
    const records = listing.split('\n').map(eventReader());
    return records.filter((record) => record !== null && 'id' in record).at(-1)?.id ?? 0;
  }

  private async listen(): Promise<void> {
    if (this.signal.aborted) return;
    const follower = this.source.guest.spawn(['zpool', 'events', '-Hvf']);
    const end = (): void => follower.kill(GuestSignal.SIGTERM);
    this.signal.addEventListener('abort', end);
    follower.stderr.resume();
    const read = eventReader();
    try {
      for await (const line of createInterface({ input: follower.stdout })) {
        isolated('Reading an event', () => this.take(read(line)));
      }
    } finally {
      this.signal.removeEventListener('abort', end);
    }
    throw new PoolbarError('guest', `zpool events ended with status ${await follower.exited}.`);
  }

  private take(record: ReturnType<ReturnType<typeof eventReader>>): void {
    if (!record) return;
    if ('dropped' in record) return this.listener.onGap();
    if (record.id <= this.lastId) return;
    const followsGap = record.id > this.lastId + 1;
    this.lastId = record.id;
    if (this.batch.push(record) === 1) setTimeout(() => this.deliver(), BATCH_MS);
    if (followsGap) this.listener.onGap();
  }

  private deliver(): void {
    const events = this.batch.splice(0);
    if (this.signal.aborted) return;
    // Noted first: if we die here, a hook is missed and never repeated.
    isolated('Noting the last event', () => this.notePlace());
    isolated('Handling events', () => this.listener.onEvents(events));
  }
}
