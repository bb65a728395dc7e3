import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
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
      rmSync(join(runFolder, 'events.json'), { recursive: true });
      mkdirSync(join(runFolder, 'events.json'));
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

const records = captured.trim().split('\n\n');

/** Plays one owner of a guest that has had `before` events and then has one more. Returns the ids that it handled. */
async function follow(runFolder: string, before: number, adopted = true): Promise<number[]> {
  const listing = (amount: number): string => `${records.slice(0, amount).join('\n\n')}\n\n`;
  const guest = {
    run: async ([program]) => (program === 'zpool' ? listing(before) : 'boot'),
    spawn: () => ({
      ...{ stdout: Readable.from([listing(before + 1)]), stderr: Readable.from([]) },
      ...{ exited: Promise.resolve(1), kill: () => undefined },
    }),
  };
  const controller = new AbortController();
  const source = { guest, adopted, runFolder, report: () => undefined };
  const events = await new Promise((onEvents) => {
    void new EventStream(source, { onEvents, onGap: () => undefined }, controller.signal).follow();
  });
  controller.abort();
  return events.map(({ id }) => id);
}

test.each([
  ['missing', (path) => rmSync(path)],
  ['damaged', (path) => writeFileSync(path, '{')],
  ['of a newer version', (path) => writeFileSync(path, '{"version": 99}')],
])('after a record that is %s, no owner handles an event again', async (_, spoil) => {
  const runFolder = mkdtempSync(join(tmpdir(), 'poolbar-'));
  onTestFinished(() => rmSync(runFolder, { recursive: true }));
  expect(await follow(runFolder, 1, false)).toEqual(ids.slice(0, 2));
  spoil(join(runFolder, 'events.json'));
  expect(await follow(runFolder, 2)).toEqual([ids[2]]);
  // The fourth event came while no owner ran. Only a record that was written meanwhile can tell that it is new.
  expect(await follow(runFolder, 4)).toEqual(ids.slice(3, 5));
});
