import { describe, expect, test } from 'vitest';
import { isBackupDue } from '../../common/backups/next-run';
import { isScrubDue, jobsOfArrivals } from './due';

const at = (day, hour, minute = 0) => new Date(2026, 2, day, hour, minute).getTime();
const job = (when, lastSuccess = null, lastAttempt = lastSuccess) => ({ when, lastSuccess, lastAttempt });

describe('a timed backup', () => {
  test.each(['hourly', 'daily', 'weekly'])('that is %s and has never run is due at once', (when) => {
    expect(isBackupDue(job(when), at(2, 9))).toBe(true);
  });

  test.each(['manual', 'plugged-in'])('is not what a %s job is', (when) => {
    expect(isBackupDue(job(when), at(2, 9))).toBe(false);
  });

  test('that is daily runs once on each calendar day', () => {
    const done = job('daily', at(2, 9));
    expect(isBackupDue(done, at(2, 23, 59))).toBe(false);
    expect(isBackupDue(done, at(3, 0))).toBe(true);
  });

  test('that is weekly waits for Monday', () => {
    const done = job('weekly', at(3, 9));
    expect(isBackupDue(done, at(8, 23))).toBe(false);
    expect(isBackupDue(done, at(9, 0))).toBe(true);
  });

  test('is retried once an hour after a failure, and no longer after a success', () => {
    const failedAt = Date.UTC(2026, 2, 4, 9, 15);
    const failed = job('daily', at(2, 9), failedAt);
    expect(isBackupDue(failed, failedAt + 30 * 60_000)).toBe(false);
    expect(isBackupDue(failed, failedAt + 45 * 60_000)).toBe(true);
    expect(isBackupDue(job('daily', at(4, 10)), at(4, 12))).toBe(false);
  });

  test('is not held up by a date far in the future', () => {
    expect(isBackupDue(job('daily', at(28, 9)), at(2, 9))).toBe(true);
  });
});

test('a job runs when its own disk arrives, and not while it stays', () => {
  const jobs = [
    { name: 'a', when: 'plugged-in', targetPool: '1' },
    { name: 'b', when: 'plugged-in', targetPool: '2' },
    { name: 'c', when: 'daily', targetPool: '2' },
  ];
  expect(jobsOfArrivals(jobs, new Set(['1']), new Set(['1', '2']))).toEqual([jobs[1]]);
  expect(jobsOfArrivals(jobs, new Set(['1', '2']), new Set(['2']))).toEqual([]);
});

test.each([
  ['never scrubbed', 'monthly', [], 0, true],
  ['turned off', 'off', [], 0, false],
  ['finished six days ago', 'weekly', [{ kind: 'scrub', state: 'finished', endedAt: at(14, 9) }], 0, false],
  ['finished eight days ago', 'weekly', [{ kind: 'scrub', state: 'finished', endedAt: at(12, 9) }], 0, true],
  ['resilvering', 'weekly', [{ kind: 'resilver', state: 'running' }], 0, false],
  ['paused by the user', 'weekly', [{ kind: 'scrub', state: 'paused' }], 0, false],
  ['started lately, with its record wiped', 'weekly', [{ kind: 'resilver', state: 'finished' }], at(18, 9), false],
])('a scrub: %s', (_, scrub, work, lastStarted, due) => {
  expect(isScrubDue(scrub, work, lastStarted, at(20, 9))).toBe(due);
});
