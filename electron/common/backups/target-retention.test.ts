import fc from 'fast-check';
import { expect, test } from 'vitest';
import { concernsOf } from '../concerns';
import { thinnedLabels, keptOnTarget } from './target-retention';

const HOUR = 3_600_000;
const NONE = { last: 0, hourly: 0, daily: 0, weekly: 0, monthly: 0, yearly: 0 };
const START = new Date(2026, 0, 5).getTime();
const atHours = (hours) => hours.map((hour) => ({ createdAt: START + hour * HOUR }));

test('a target keeps the newest snapshot of each of its latest days', () => {
  const kept = keptOnTarget(atHours([1, 2, 25, 26, 900, 901]), { ...NONE, daily: 2 });
  expect([...kept]).toEqual(atHours([901, 26]));
});

test('thinning keeps the newest, and a second one removes nothing more', () => {
  const keep = fc.record(Object.fromEntries(Object.keys(NONE).map((rule) => [rule, fc.nat(4)])));
  fc.assert(
    fc.property(fc.uniqueArray(fc.nat(20_000), { minLength: 1, size: 'medium' }), keep, (hours, rules) => {
      const all = atHours(hours.sort((a, b) => a - b));
      const kept = keptOnTarget(all, rules);
      expect(kept.has(all.at(-1))).toBe(true);
      expect(
        keptOnTarget(
          all.filter((each) => kept.has(each)),
          rules,
        ),
      ).toEqual(kept);
    }),
  );
});

test("only Poolbar's own labels are thinned", () => {
  const labels = ['auto-2026-01-01-000000Z', 'backup-2026-01-01-000000.123-0a1b2c', 'backup-2026', 'auto-save'];
  expect(labels.map(thinnedLabels(false))).toEqual([true, true, false, false]);
});

test('a job or schedule needs attention after twice its period', () => {
  const jobs = [
    { name: 'daily', when: 'daily', lastSuccess: START },
    { name: 'manual', when: 'manual', lastSuccess: START },
  ];
  const schedules = [{ dataset: 'tank', keep: { hourly: 2, daily: 2 }, lastRun: START }];
  const after = (hours) => concernsOf(jobs, schedules, START + hours * HOUR).map(({ name }) => name);
  expect([after(2), after(3), after(48), after(49)]).toEqual([[], ['tank'], ['tank'], ['daily', 'tank']]);
});
