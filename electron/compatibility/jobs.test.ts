import { expect, test } from 'vitest';
import { backupJob } from '../contract/backups';
import { withKindsOfJobs } from './jobs';

test('the jobs of format 1 get their kinds, and keep all else', () => {
  const history = { lastAttempt: 2, lastSuccess: 1, lastError: null };
  const usb = {
    name: 'usb',
    source: 'tank',
    target: 'vault',
    recursive: true,
    when: 'daily',
    targetPool: '7',
    ...history,
  };
  const nas = { ...usb, name: 'nas', target: 'nas:pool', targetPool: null, keep: 'all' };
  expect(withKindsOfJobs({ version: 1, jobs: [usb, nas] }).jobs.map((job) => backupJob.parse(job))).toEqual([
    { ...usb, sourceKind: 'dataset', targetKind: 'pool' },
    { ...nas, sourceKind: 'dataset', targetKind: 'ssh' },
  ]);
});
