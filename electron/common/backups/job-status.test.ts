import { describe, expect, test } from 'vitest';
import { troubleOfJob } from '../concerns';
import { describeAbsence } from '../pools/absence';
import { statusOfJob } from './job-status';
import { nextRun } from './next-run';

const HOUR = 3_600_000;
const now = new Date(2026, 2, 4, 9, 20).getTime();
const fine = { when: 'daily', lastSuccess: now - HOUR, lastAttempt: now - HOUR, lastError: null, targetPool: '7' };
const statusOf = (changes, isAway = false, verdict = { tone: 'good' }) =>
  statusOfJob({ ...fine, ...changes }, { now, drive: { name: 'USB', isAway }, pools: [], verdict });

const unreadable = {
  lastFindings: { skipped: [{ path: 'diary', reason: 'unreadable', error: null }], skippedCounts: { unreadable: 1 } },
};
const excluded = { lastFindings: { skipped: [], skippedCounts: { excluded: 3 } } };
const missed = { lastError: describeAbsence('vault', ['/media/ada/USB/vault.zpool']) };
const failed = { lastError: 'The folder is gone.' };
const damaged = { lastVerification: { at: now, problem: 'A block is bad.' } };
const old = { lastSuccess: now - 72 * HOUR };
const paused = { paused: true };

test.each([
  [{}, false, 'good', 'Last backed up 1 hour ago.'],
  [excluded, false, 'good', 'Last backed up 1 hour ago.'],
  [unreadable, false, 'warning', 'Last backed up 1 hour ago, but not everything.'],
  [old, false, 'warning', 'The backup is overdue.'],
  [{}, true, 'neutral', 'Plug in USB.'],
  [old, true, 'warning', 'Plug in USB.'],
  [missed, true, 'warning', 'Plug in USB.'],
  [missed, false, 'warning', 'USB was not plugged in at the last run.'],
  [failed, true, 'bad', 'The last run failed.'],
  [damaged, true, 'bad', 'The copy did not pass its check.'],
])('%j, away: %s, is %s: %s', (changes, isAway, tone, headline) => {
  expect(statusOf(changes, isAway)).toMatchObject({ tone, headline });
});

test('in any mix of circumstances, the card warns exactly when the job needs attention', () => {
  const circumstances = [unreadable, missed, failed, damaged, old, paused];
  for (let mix = 0; mix < 2 ** circumstances.length; mix++) {
    const changes = Object.assign({}, ...circumstances.filter((_, at) => mix & (1 << at)));
    for (const isAway of [false, true]) {
      const warns = ['warning', 'bad'].includes(statusOf(changes, isAway).tone);
      expect(warns, JSON.stringify(changes)).toBe(troubleOfJob({ ...fine, ...changes }, now) !== null);
    }
  }
});

test.each([
  [{ tone: 'bad', word: 'Backup gone', sentence: 'It is not there.' }, 'Backup gone. It is not there.'],
  [{ tone: 'warning', word: 'Unlock USB', sentence: 'Backups wait.' }, 'Unlock USB. Backups wait.'],
  [{ tone: 'warning', word: 'On the same disk', isStanding: true }, 'Last backed up 1 hour ago. On the same disk.'],
])('the card is no greener than the verdict %j', (verdict, text) => {
  const { tone, headline, detail } = statusOf({}, false, verdict);
  expect([tone, `${headline} ${detail}`]).toEqual([verdict.tone, text]);
});

test.each([
  [{ lastSuccess: null }, 'Not backed up yet.'],
  [{ ...old, ...paused }, 'Paused.'],
])('%j warns as its verdict does, without alarm', (changes, headline) => {
  const verdict = { tone: 'warning', isStanding: true };
  expect(statusOf(changes, false, verdict)).toMatchObject({ ...verdict, headline });
});

test('a partial run names its files, also while the drive is away', () => {
  for (const isAway of [false, true]) expect(statusOf(unreadable, isAway).detail).toContain('diary');
});

describe('the next run', () => {
  const local = (day, hour, minute = 0) => new Date(2026, 2, day, hour, minute).getTime();

  test('begins the next period', () => {
    expect(nextRun(fine, now)).toBe(local(5, 0));
    expect(nextRun({ ...fine, when: 'weekly' }, now)).toBe(local(9, 0));
  });

  test('of a job that is due is at the next quarter of an hour', () => {
    expect(nextRun({ when: 'hourly', lastSuccess: null, lastAttempt: null }, now)).toBe(local(4, 9, 30));
  });

  test('after a failure is when the next hour begins', () => {
    expect(nextRun({ ...fine, ...old, lastAttempt: now }, now)).toBe((Math.floor(now / HOUR) + 1) * HOUR);
  });

  test.each([paused, { when: 'manual' }, { when: 'plugged-in' }])('of %j is not by the clock', (changes) => {
    expect(nextRun({ ...fine, ...changes }, now)).toBeNull();
  });
});
