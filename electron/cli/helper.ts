import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline/promises';
import { PoolbarError } from '../common/errors';
import { HELPER_EXPLANATION, INSTALLED_HELPER } from '../platform/helper';
import { bundled } from '../platform/installation';
import { stateFolder } from '../platform/locations';
import { system } from '../platform/system';

const userId = process.getuid?.() ?? 0;
const sudo = (...args: string[]): boolean => spawnSync('sudo', args, { stdio: ['inherit', 2, 2] }).status === 0;
const install = (): boolean => sudo('/bin/sh', bundled('poolbar-helper'), 'install', `${userId}`);

/** Whether the helper is installed for this user, and not only for another. */
export const hasHelper = (): boolean =>
  existsSync(INSTALLED_HELPER) && spawnSync('sudo', ['-kn', INSTALLED_HELPER, 'version']).status === 0;

export function installHelper(): void {
  console.log(HELPER_EXPLANATION);
  if (!install()) throw new PoolbarError('refused', 'The helper was not installed.');
  console.log('The helper is installed. Poolbar uses it from its next start.');
}

export function removeHelper(): void {
  if (!existsSync(INSTALLED_HELPER)) throw new PoolbarError('missing', 'The helper is not installed.');
  if (!sudo(INSTALLED_HELPER, 'uninstall')) throw new PoolbarError('refused', 'The helper was not removed.');
  console.log('The helper and its sudo rule are removed. No pool was touched.');
}

/** Asks a person at a terminal, before the first start. A script is never asked. */
export async function offerHelperOnce(): Promise<void> {
  const asked = join(stateFolder(), 'helper-offered');
  const { POOLBAR_MOUNTS: method = 'auto', ZFSBOX_SKIP_HOST_MOUNTS: skip } = process.env;
  // A Mac mounts as well without it.
  const isAsGood = userId === 0 || system.nfsRoute === 'socket';
  const unneeded = isAsGood || skip || !['auto', 'nfs'].includes(method) || existsSync(INSTALLED_HELPER);
  if (unneeded || !process.stdin.isTTY || !process.stderr.isTTY || existsSync(asked)) return;
  const prompt = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await prompt.question(`${HELPER_EXPLANATION}\n\nInstall it now, with sudo? [Y/n] `);
  prompt.close();
  mkdirSync(stateFolder(), { recursive: true, mode: 0o700 });
  writeFileSync(asked, '');
  if (/^\s*n/i.test(answer) || !install())
    console.error('Going on without it. "poolbar helper install" adds it later.');
}
