import { expect, test } from 'vitest';
import { backupLabel } from '../../electron/common/backups/labels';
import { automaticLabel } from '../../electron/common/snapshots/retention';
import { momentOfDay, timeOf, withPlainNames } from './moment-names';

const at = (day, hour) => new Date(2026, 2, day, hour).getTime();
const moments = [at(9, 8), at(5, 23), at(5, 1), at(2, 12)].map((createdAt) => ({ createdAt }));

test.each([
  ['the last of that day', at(5, 12), at(5, 23)],
  ['the last before a day that has none', at(8, 12), at(5, 23)],
  ['the newest, after them all', at(20, 12), at(9, 8)],
  ['the oldest, before them all', at(1, 12), at(2, 12)],
])('a date leads to %s', (_, day, wanted) => expect(momentOfDay(moments, day).createdAt).toBe(wanted));

test('Poolbar’s own snapshots are called by their local time, and any other by its name', () => {
  const time = at(5, 23);
  for (const label of [automaticLabel(time), backupLabel('09bf8c', new Date(time))])
    expect(withPlainNames(`tank/a@${label} is damaged.`)).toBe(`tank/a (${timeOf(time)}) is damaged.`);
  expect(withPlainNames('tank/a@mine')).toBe('tank/a@mine');
});
