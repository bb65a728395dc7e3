import { mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { expect, onTestFinished, test } from 'vitest';
import { eventReader } from '../../zfs/events';
import { EventStream } from './event-stream';

const captured = readFileSync(new URL('../../zfs/captured/events.txt', import.meta.url), 'utf8');
const ids = captured
  .split('\n')
  .map(eventReader())
  .flatMap((event) => event?.id ?? []);

test('a failed connection, an unwritable record and a listener that throws lose no later event', async () => {
  const runFolder = mkdtempSync(join(tmpdir(), 'poolbar-'));
  const controller = new AbortController();
  onTestFinished(() => {
    controller.abort();
    rmSync(runFolder, { recursive: true });
  });

  const firstEvent = captured.slice(0, captured.indexOf('\n\n') + 2);
  const replays = [firstEvent, captured];
  const guest = {
    run: async () => 'boot',
    spawn() {
      mkdirSync(join(runFolder, 'events.json'), { recursive: true });
      const stdout = Readable.from([replays.shift() ?? captured]);
      return { stdout, stderr: Readable.from([]), exited: Promise.resolve(1), kill: () => undefined };
    },
  };
  const seen = [];
  const onEvents = (events) => {
    seen.push(...events.map(({ id }) => id));
    throw new Error('A bug.');
  };
  const listener = { onEvents, onGap: () => undefined };
  void new EventStream({ guest, runFolder, report: () => undefined }, listener, controller.signal).follow();
  await expect.poll(() => seen, { timeout: 20_000 }).toEqual(ids);
});
