import { expect, test } from 'vitest';
import { troubleOfJob } from './concerns';

const job = { when: 'manual', targetPool: '1', lastSuccess: 5, lastError: null };

test('a run that succeeds hides neither a failed check nor a target whose file is gone', () => {
  const pool = (guid) => ({ guid, name: 'vault', lostFiles: ['/drive/vault.zpool'] });
  expect(troubleOfJob(job, 10, [pool('2')])).toBeNull();
  expect(troubleOfJob(job, 10, [pool('1')])).toContain('/drive/vault.zpool was deleted');
  const damaged = { ...job, lastVerification: { at: 1, problem: 'It is damaged.' } };
  expect(troubleOfJob({ ...damaged, lastError: 'It is full.' }, 10)).toMatch(/It is damaged\..*It is full\./);
});
