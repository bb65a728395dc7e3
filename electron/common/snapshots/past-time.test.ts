import { expect, test } from 'vitest';
import { endOfTime, momentMeant } from './past-time';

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
  for (const text of [
    'before-edit',
    '03/04',
    '31 Feb',
    '13pm',
    '2025-02-30',
    '2025-13-01',
    '2025-12-24 24:00',
    'tank@yesterday',
    '2025-12-24-204000',
  ])
    expect(endOfTime(text, now), text).toBeNull();
});

test.each([
  ['Friday', [2025, 11, 26, 23, 59, 59]],
  ['last thu', [2025, 11, 25, 23, 59, 59]],
  ['yesterday at 3pm', [2025, 11, 31, 15, 0, 59]],
  ['yesterday 12am', [2025, 11, 31, 0, 0, 59]],
  ['24 Dec', [2025, 11, 24, 23, 59, 59]],
  ['December 24th, 2024', [2024, 11, 24, 23, 59, 59]],
  ['9:15', [2026, 0, 1, 9, 15, 59]],
  ['noon', [2025, 11, 31, 12, 0, 59]],
  ['  2025/12/24   8:40 PM ', [2025, 11, 24, 20, 40, 59]],
])('%s is understood', (text, parts) => {
  expect(endOfTime(text, now)).toBe(local(...parts, 999));
});

test('a month back from the 31st stays in the shorter month', () => {
  expect(endOfTime('a month ago', new Date(2026, 2, 31, 9))).toBe(local(2026, 1, 28, 9));
});

test('a snapshot’s name wins over a time', () => {
  const moments = [
    { label: 'new', createdAt: Date.now() },
    { label: 'older', createdAt: 2000 },
    { label: 'yesterday', createdAt: 1000 },
  ];
  expect(['yesterday', '2 days ago', 'nothing'].map((from) => momentMeant(moments, from)?.label)).toEqual([
    'yesterday',
    'older',
    undefined,
  ]);
});
