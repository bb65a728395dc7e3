import { expect, test } from 'vitest';
import { automaticLabel } from '../../electron/common/snapshots/retention';
import { momentOfDay, nameOfAutomatic, timeOf } from './moment-names';

const at = (day, hour) => new Date(2026, 2, day, hour).getTime();
const moments = [at(9, 8), at(5, 23), at(5, 1), at(2, 12)].map((createdAt) => ({ createdAt }));

test.each([
  ['the last of that day', at(5, 12), at(5, 23)],
  ['the last before a day that has none', at(8, 12), at(5, 23)],
  ['the newest, after them all', at(20, 12), at(9, 8)],
  ['the oldest, before them all', at(1, 12), at(2, 12)],
])('a date leads to %s', (_, day, wanted) => expect(momentOfDay(moments, day).createdAt).toBe(wanted));

test('an automatic snapshot is called by its dataset and local time, and any other by its name', () => {
  expect(nameOfAutomatic(`tank/a@${automaticLabel(at(5, 23))}`)).toBe(`tank/a · ${timeOf(at(5, 23))}`);
  expect(nameOfAutomatic('tank/a@mine')).toBe('tank/a@mine');
});
