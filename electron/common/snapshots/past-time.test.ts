import { expect, test } from 'vitest';
import { endOfTime } from './past-time';

const now = new Date(2026, 0, 1, 9, 30);
const local = (...parts) => new Date(...parts).getTime();

test('a time stands for its last instant', () => {
  expect(endOfTime('yesterday', now)).toBe(local(2025, 11, 31, 23, 59, 59, 999));
  expect(endOfTime('Yesterday 8:05', now)).toBe(local(2025, 11, 31, 8, 5, 59, 999));
  expect(endOfTime('2025-12-24', now)).toBe(local(2025, 11, 24, 23, 59, 59, 999));
  expect(endOfTime('2025-12-24 20:40', now)).toBe(local(2025, 11, 24, 20, 40, 59, 999));
  expect(endOfTime('2025-12-24T20:40:07', now)).toBe(local(2025, 11, 24, 20, 40, 7, 999));
  expect(endOfTime('2 hours ago', now)).toBe(local(2026, 0, 1, 7, 30));
});

test('a name or an impossible date is no time', () => {
  for (const text of ['monday', '2025-02-30', '2025-13-01', '2025-12-24 24:00', 'tank@yesterday', '2025-12-24-204000'])
    expect(endOfTime(text, now), text).toBeNull();
});
