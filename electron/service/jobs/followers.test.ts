import { expect, test } from 'vitest';
import { isBackupDue } from '../../common/backups/next-run';
import { checkLeader } from './followers';

const HOUR = 3_600_000;

test('a job follows one that exists, and never itself', () => {
  const jobs = [
    { name: 'a', when: 'hourly' },
    { name: 'b', when: 'after:a' },
  ];
  expect(() => checkLeader(jobs, { name: 'c', when: 'after:b' })).not.toThrow();
  expect(() => checkLeader(jobs, { name: 'c', when: 'after:x' })).toThrow('no backup job called x');
  expect(() => checkLeader(jobs, { name: 'a', when: 'after:b' })).toThrow('wait for itself');
});

test('a follower runs once after its leader, and after a failure each hour', () => {
  const isDue = (dueSince, lastAttempt, now) =>
    isBackupDue({ when: 'after:a', lastSuccess: null, dueSince, lastAttempt }, now);
  expect([isDue(undefined, 1, 5 * HOUR), isDue(2, 1, 3), isDue(2, 3, 4), isDue(2, 3, 2 * HOUR)]).toEqual([
    false,
    true,
    false,
    true,
  ]);
});
