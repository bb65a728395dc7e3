import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { PERIODS } from '../../contract/schedules';
import { automaticLabel, duePeriods, expired } from './retention';

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
const NONE = Object.fromEntries(PERIODS.map((period) => [period, 0]));
const automatic = (createdAt, periods) => ({
  label: automaticLabel(createdAt),
  createdAt,
  periods,
  holds: 0,
  clones: [],
  isBackupBase: false,
});

/** Runs a schedule at each of some times, as the service would. */
function simulate(keep, times, snapshots = []) {
  const [taken, removed] = [[], []];
  for (const now of times) {
    const periods = duePeriods(snapshots, keep, now);
    if (periods.length > 0) snapshots = [...snapshots, taken[taken.push(automatic(now, periods)) - 1]];
    const gone = expired(snapshots, keep);
    removed.push(gone.length);
    snapshots = snapshots.filter((each) => !gone.includes(each));
  }
  return { snapshots, taken, mostRemoved: Math.max(...removed) };
}
const every = (step, from, length) =>
  Array.from({ length: length / step }, (_, at) => new Date(from).getTime() + at * step);

afterEach(() => vi.unstubAllEnvs());

const keeps = fc.record(Object.fromEntries(PERIODS.map((period) => [period, fc.nat(5)])));
const histories = fc.array(
  fc
    .tuple(
      fc.nat(2e12),
      fc.subarray([...PERIODS]),
      fc.constantFrom({}, {}, {}, { holds: 1 }, { clones: ['t/c'] }, { isBackupBase: true }, { label: 'mine' }),
    )
    .map(([time, periods, more]) => ({ ...automatic(time, periods), ...more })),
  { maxLength: 60, size: 'max' },
);

test('only plain automatic snapshots expire, each period keeps its count, and a second run removes nothing', () => {
  fc.assert(
    fc.property(histories, keeps, (snapshots, keep) => {
      const gone = expired(snapshots, keep);
      for (const each of gone)
        expect(each).toEqual(automatic(each.createdAt, expect.arrayContaining([expect.any(String)])));
      const left = snapshots.filter((each) => !gone.includes(each));
      for (const period of PERIODS) {
        const of = (list) => list.filter(({ label, periods }) => label !== 'mine' && periods.includes(period)).length;
        expect(of(left)).toBeGreaterThanOrEqual(Math.min(keep[period], of(snapshots)));
      }
      expect(expired(left, keep)).toEqual([]);
    }),
  );
});

test('however the clock jumps, one run removes at most one snapshot for each period', () => {
  fc.assert(
    fc.property(
      keeps,
      fc.array(fc.nat(2e12), { minLength: 1, maxLength: 80 }),
      (keep, times) => simulate(keep, times).mostRemoved <= PERIODS.length,
    ),
  );
});

test.each([
  ['Europe/Berlin', '2026-03-27T23:00Z'],
  ['Europe/Berlin', '2026-10-23T22:00Z'],
  ['Australia/Lord_Howe', '2026-04-03T13:00Z'],
])('daylight saving in %s from %s causes no gap and no duplicate', (zone, start) => {
  vi.stubEnv('TZ', zone);
  const { taken } = simulate({ ...NONE, hourly: 100, daily: 100 }, every(5 * MINUTE, start, 70 * HOUR));
  const hourly = taken.filter(({ periods }) => periods.includes('hourly')).map(({ createdAt }) => createdAt);
  expect(hourly).toEqual(every(HOUR, start, 70 * HOUR));
  expect(
    taken.filter(({ periods }) => periods.includes('daily')).map(({ createdAt }) => new Date(createdAt).getHours()),
  ).toEqual([0, 0, 0]);
});

test('after a flight, each day still has one daily snapshot', () => {
  const keep = { ...NONE, daily: 100 };
  vi.stubEnv('TZ', 'Asia/Tokyo');
  const before = simulate(keep, every(HOUR, '2026-06-01T15:00Z', 30 * HOUR));
  vi.stubEnv('TZ', 'America/Los_Angeles');
  const { snapshots } = simulate(keep, every(HOUR, '2026-06-02T21:00Z', 48 * HOUR), before.snapshots);
  expect(snapshots.map(({ createdAt }) => new Date(createdAt).getDate())).toEqual([1, 2, 3, 4]);
});

test('a clock set back a little repeats nothing, and one set back far stops nothing', () => {
  const keep = { ...NONE, hourly: 100 };
  expect(simulate(keep, [10 * HOUR, 10 * HOUR - 2 * MINUTE, 10 * HOUR + MINUTE]).taken).toHaveLength(1);
  expect(simulate(keep, [400 * DAY, ...every(MINUTE, DAY, 3 * HOUR)]).taken).toHaveLength(4);
});

test('a month asleep costs one snapshot, and expires nothing for the downtime', () => {
  const keep = { ...NONE, hourly: 24, daily: 7 };
  const { snapshots } = simulate(keep, every(HOUR, 0, 10 * DAY));
  const woken = simulate(keep, every(MINUTE, 40 * DAY, 30 * MINUTE), snapshots);
  expect(woken.taken).toHaveLength(1);
  expect(woken.snapshots.length).toBeGreaterThanOrEqual(snapshots.length - 1);
});
