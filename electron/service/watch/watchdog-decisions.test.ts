import { expect, test } from 'vitest';
import { countSilentTicks, isHung, shouldAsk } from './watchdog-decisions';

const PATIENCE = 90_000;
const calm = { sinceLastTick: 3000, silentFor: 10_000, isAsking: false };

test.each([
  ['that spoke lately', {}, false],
  ['that has long been silent', { silentFor: 91_000 }, true],
  ['after the host slept', { sinceLastTick: 60_000 }, true],
  ['after the clock was set back', { sinceLastTick: -60_000 }, true],
  ['that still owes an answer', { silentFor: 200_000, isAsking: true }, false],
])('whether to ask a guest %s', (_, observed, asks) => {
  expect(shouldAsk({ ...calm, ...observed }, PATIENCE)).toBe(asks);
});

const ticks = (count, isAsking = true, qemuRuns = true) => Array(count).fill([isAsking, qemuRuns]);
const endsHung = (history) =>
  isHung(
    history.reduce((silent, tick) => countSilentTicks(silent, ...tick), 0),
    PATIENCE,
  );

test('a guest is hung once a question has outlasted our patience', () => {
  expect(endsHung(ticks(31))).toBe(false);
  expect(endsHung(ticks(32))).toBe(true);
});

test('an answer, or a paused QEMU, starts the count again', () => {
  expect(endsHung([...ticks(30), ...ticks(1, false), ...ticks(30)])).toBe(false);
  expect(endsHung([...ticks(30), ...ticks(1000, true, false), ...ticks(30)])).toBe(false);
});
