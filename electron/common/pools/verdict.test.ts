import { expect, test } from 'vitest';
import { isBackupDrive, unclaimedBackups } from '../backups/holdings';
import { concernsOf } from '../concerns';
import { describeAbsence } from './absence';
import { isAlarm, verdictOfJobs, verdictOfPool } from './verdict';

const NOW = Date.UTC(2026, 5, 1);
const HOUR = 3_600_000;

const dataset = (name, more) => ({
  ...{ name, backupOf: null, referenced: 24_576, used: 1, available: 1000 },
  ...{ usedBySnapshots: 0, usedByRefreservation: 0, reservation: 0, quota: 0, refquota: 0, ...more },
});
const pool = (name, datasets, more) => ({
  ...{ name, guid: name, health: 'ONLINE', vdevs: [], work: [], dataErrors: 0, lostFiles: [], datasets, ...more },
});
const tank = (more) => pool('tank', [dataset('tank'), dataset('tank/docs')], more);
const vault = (more, top) =>
  pool(
    'vault',
    [
      dataset('vault', top),
      dataset('vault/tank', { backupOf: 'tank' }),
      dataset('vault/docs', { backupOf: '/docs', ...top }),
    ],
    more,
  );
const job = (more) => ({
  ...{ name: 'usb', source: 'tank', sourceKind: 'dataset', target: 'vault/tank', targetPool: 'vault', recursive: true },
  ...{ when: 'hourly', lastSuccess: NOW - HOUR, lastError: null, createdAt: NOW - HOUR, ...more },
});
const ofFolder = (more) => job({ source: '/docs', sourceKind: 'folder', target: 'vault/docs', ...more });
const facts = (backups, more) => ({
  ...{ pools: [tank(), vault()], closedPools: [], schedules: [], tasks: [], drives: { vault: 'USB' }, backups },
  ...{
    attention: concernsOf(backups, [], NOW),
    hostDisks: { tank: ['sda'], '/docs': ['sda'], vault: ['sdb'] },
    ...more,
  },
});
const inWords = ({ tone, word }) => `${tone}: ${word}`;
const unplugged = { pools: [], closedPools: [{ guid: 'vault' }], hostDisks: { '/docs': ['sda'], vault: [] } };
const unreadable = { skipped: [], skippedCounts: { unreadable: 1 } };

test.each([
  ['good: Backed up', {}, {}],
  ['good: Backed up', {}, unplugged],
  ['warning: Plug in USB', { lastError: describeAbsence('vault', ['/a']) }, unplugged],
  ['warning: Backup missed', { lastError: describeAbsence('vault', ['/a']) }, {}],
  ['bad: Backup failed', { lastError: 'The folder is empty.' }, {}],
  ['bad: Backup damaged', { lastVerification: { at: NOW, problem: 'A file is damaged.' } }, {}],
  ['bad: Backup at risk', {}, { pools: [vault({ lostFiles: ['/a'] })] }],
  ['bad: Backup gone', {}, { pools: [pool('vault', [dataset('vault')])] }],
  ['warning: Unlock USB', {}, { pools: [vault({}, { locked: true })] }],
  ['warning: Partly backed up', { lastFindings: unreadable }, {}],
  ['warning: Backup overdue', { lastSuccess: NOW - 3 * HOUR }, {}],
  ['warning: Backup paused', { paused: true }, {}],
  ['warning: Backup is old', { when: 'manual', lastSuccess: NOW - 8 * 24 * HOUR }, {}],
  ['warning: No backup yet', { lastSuccess: null }, {}],
  ['neutral: Backing up', { lastSuccess: null }, { tasks: [{ subject: 'backup usb', state: 'running' }] }],
  ['warning: Backup on the same disk', {}, { hostDisks: { '/docs': ['sda'], vault: ['sda'] } }],
  ['warning: Backup on the same disk', { sharedDisk: true }, unplugged],
  ['neutral: Backed up', {}, { hostDisks: {} }],
  ['neutral: Backup not seen', {}, { pools: [] }],
])('a folder is %s', (expected, changes, more) => {
  const jobs = [ofFolder(changes)];
  const state = facts(jobs, more);
  const verdict = verdictOfJobs(jobs, state, NOW);
  expect(inWords(verdict)).toBe(expected);
  // Whatever the attention list names must alarm here too, or the tray would disagree.
  expect(isAlarm(verdict) || state.attention.length === 0).toBe(true);
});

test.each([
  ['warning: No backup', [], {}],
  ['good: Backed up', [job()], {}],
  ['warning: Partly backed up', [job({ recursive: false })], {}],
  ['warning: Partly backed up', [job({ exclude: ['tank/docs'] })], {}],
  ['good: Backed up', [job({ recursive: false }), job({ name: 'b', source: 'tank/docs' })], {}],
  ['warning: Backup paused', [job({ recursive: false }), job({ name: 'b', source: 'tank/docs', paused: true })], {}],
  ['good: Backed up', [job(), job({ name: 'b', paused: true })], {}],
  ['bad: Backup failed', [job(), job({ name: 'b', lastError: 'No.' })], {}],
  ['bad: Suspended', [job({ lastError: 'No.' })], { health: 'SUSPENDED' }],
  ['warning: Needs a scrub', [job()], { dataErrors: 1 }],
  ['neutral: Read-only', [], { readOnly: true }],
])('a pool is %s', (expected, jobs, more) => {
  expect(inWords(verdictOfPool(tank(more), facts(jobs), NOW))).toBe(expected);
});

test('a schedule that has stopped takes the green away', () => {
  const state = facts([job()], { attention: [{ kind: 'schedule', name: 'tank/docs' }] });
  expect(inWords(verdictOfPool(tank(), state, NOW))).toBe('warning: Snapshots have stopped');
});

test('a pool is a backup drive only while it holds nothing else, and then has no warnings of its own', () => {
  const state = facts([job()]);
  const withOwn = pool('vault', [...vault().datasets, dataset('vault/own')]);
  const kinds = [vault(), vault({}, { referenced: 5 << 20 }), withOwn, tank()].map((each) =>
    isBackupDrive(each, state),
  );
  expect(kinds).toEqual([true, false, false, false]);
  expect(inWords(verdictOfPool(vault({}, { used: 1000, available: 1 }), state, NOW))).toBe('neutral: Healthy');
  expect(inWords(verdictOfPool(withOwn, state, NOW))).toBe('warning: No backup');
});

test('only a backup whose original and job are not here is offered', () => {
  const offered = (state) => unclaimedBackups(vault(), state).map(({ name }) => name);
  expect(offered(facts([], { pools: [vault()] }))).toEqual(['vault/tank', 'vault/docs']);
  expect(offered(facts([]))).toEqual(['vault/docs']);
  expect(offered(facts([ofFolder()]))).toEqual([]);
});
