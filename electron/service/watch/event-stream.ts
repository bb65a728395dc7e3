import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { z } from 'zod';
import { sleep } from '../../common/async';
import { GuestSignal } from '../../platform/frames';
import { StateFile } from '../../platform/state-file';
import type { Guest } from '../../vm/guest';
import { eventReader, type RawEvent } from '../../zfs/events';

const cursorRecord = z.object({ run: z.string(), lastId: z.number() });

export interface EventListener {
  /** Events that arrived together. None is ever delivered twice. */
  onEvents(events: RawEvent[]): void;
  /** Some were missed, so whatever was known may be stale. */
  onGap(): void;
}

/** Follows ZFS's events until the signal fires or the guest is lost. Each connection replays them from the start. */
export async function followEvents(
  guest: Guest,
  runFolder: string,
  listener: EventListener,
  signal: AbortSignal,
): Promise<void> {
  const cursor = new StateFile(join(runFolder, 'events.json'), cursorRecord, { run: '', lastId: 0 }, () => undefined);
  // Ids restart with the guest.
  const run = await guest.must(['busybox', 'cat', '/run/run-id']);
  let lastId = cursor.value.run === run ? cursor.value.lastId : 0;
  let batch: RawEvent[] = [];
  const deliver = (): void => {
    const events = batch;
    batch = [];
    if (signal.aborted) return;
    try {
      // Noted first: if we die here, a hook is missed and never repeated.
      cursor.write({ run, lastId });
    } finally {
      listener.onEvents(events);
    }
  };

  while (!signal.aborted) {
    const follower = guest.spawn(['zpool', 'events', '-Hvf']);
    const end = (): void => follower.kill(GuestSignal.SIGTERM);
    signal.addEventListener('abort', end);
    follower.stderr.resume();
    const read = eventReader();
    for await (const line of createInterface({ input: follower.stdout })) {
      const record = read(line);
      if (record && ('dropped' in record || record.id > lastId + 1)) listener.onGap();
      if (!record || 'dropped' in record || record.id <= lastId) continue;
      lastId = record.id;
      if (batch.push(record) === 1) setTimeout(() => Promise.resolve().then(deliver), 100);
    }
    signal.removeEventListener('abort', end);
    await follower.exited;
    await sleep(1000);
  }
}
