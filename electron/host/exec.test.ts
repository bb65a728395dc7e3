import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { ifExitsWith, runOnHost } from './exec';
import { isKnownHost } from './ssh/known-hosts';

const sh = (script: string, timeout?: number): Promise<string> => runOnHost('/bin/sh', ['-c', script], {}, timeout);

test('the failure of a host program has its status and its cause', async () => {
  await expect(sh('echo no way >&2; exit 3')).rejects.toMatchObject({ code: 'host', status: 3, message: 'no way' });
  await expect(sh('exit 4')).rejects.toMatchObject({ status: 4, message: 'sh failed with status 4.' });
  await expect(sh('kill -9 $$')).rejects.toMatchObject({ status: null, message: 'sh was ended by SIGKILL.' });
  await expect(sh('exec sleep 60', 50)).rejects.toThrow('sh did not end within');
  await expect(runOnHost('/no/such-program', [])).rejects.toThrow('such-program is not installed.');
});

test('only the expected status, with no complaint, is an answer', async () => {
  expect(await sh('exit 1').catch(ifExitsWith(1, 'none'))).toBe('none');
  for (const script of ['exit 2', 'echo broken >&2; exit 1'])
    await expect(sh(script).catch(ifExitsWith(1, 'none'))).rejects.toThrow();
});

test('a known_hosts file that can’t be read is not taken for one without the host', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'poolbar-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const keysIn = (name: string): Promise<unknown> =>
    isKnownHost({ knownAs: 'nas', knownHostsFiles: [join(folder, name)] });
  await sh(`: > ${folder}/empty; ln -s loop ${folder}/loop`);
  expect([await keysIn('absent'), await keysIn('empty')]).toEqual([false, false]);
  await expect(keysIn('loop')).rejects.toThrow();
});
