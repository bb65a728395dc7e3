import { expect, test } from 'vitest';
import { likeEvents, streaksOf } from './alike';

test('a streak ends at anything else, so a failure between two successes stays in its place', () => {
  expect(streaksOf(['ok', 'ok', 'failed', 'ok'], String)).toEqual([['ok', 'ok'], ['failed'], ['ok']]);
});

test('like events are counted by day and by pool, even when they take turns', () => {
  const event = (text, day, pool = 'tank') => ({ text, pool, severity: 'error', time: +new Date(2026, 2, day, 12) });
  const rows = likeEvents([event('a', 2), event('b', 2), event('a', 2), event('a', 2, 'vault'), event('a', 1)]);
  expect(rows.map((row) => `${row[0].text}${row.length}`)).toEqual(['a2', 'b1', 'a1', 'a1']);
});
