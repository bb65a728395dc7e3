import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Notices } from './notices';

vi.mock('../platform/log');

let notices;
beforeEach(() => {
  vi.useFakeTimers({ now: 1000 });
  notices = new Notices(() => undefined);
});
afterEach(() => vi.useRealTimers());

test('what lasts is said once, from when it began, and again only after it has ended', () => {
  let isOver = false;
  const tell = () => notices.add('It is full.', () => isOver);
  tell();
  vi.setSystemTime(2000);
  tell();
  expect(notices.times).toEqual({ 'It is full.': 1000 });
  notices.dismiss('It is full.');
  tell();
  expect(notices.all).toEqual([]);

  isOver = true;
  expect(notices.all).toEqual([]);
  isOver = false;
  tell();
  expect(notices.times).toEqual({ 'It is full.': 2000 });
});

test('an event that happens again has its new time, also after it was dismissed', () => {
  notices.add('ZFS was restarted.');
  vi.setSystemTime(2000);
  notices.add('ZFS was restarted.');
  expect(notices.times).toEqual({ 'ZFS was restarted.': 2000 });
  notices.dismiss('ZFS was restarted.');
  notices.add('ZFS was restarted.');
  expect(notices.all).toEqual(['ZFS was restarted.']);
});

test.each(['before', 'after'])(
  'an alert that comes %s its notice is the same one, and goes with its cause',
  (order) => {
    let isOver = false;
    const steps = [() => notices.add('A drive failed. Check it.'), () => notices.add('Check it.', () => isOver)];
    for (const step of order === 'before' ? steps : steps.toReversed()) step();
    expect(notices.all).toHaveLength(1);
    isOver = true;
    expect(notices.all).toEqual([]);
  },
);
