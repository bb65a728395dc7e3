import { homedir } from 'node:os';
import { expect } from '@playwright/test';
import { runMainJob } from './main-job';

/** Installs `source` globally, but below the install's folder, and makes that its `poolbar`. */
export const installWithNpm = (install, source) =>
  install.sh(
    // The user's own home has npm's settings and cache.
    `HOME=$2 npm install --global --prefix "$PWD/../prefix" --prefer-offline --no-audit --no-fund "$1"
     ln -sf ../prefix/bin/poolbar ../bin/poolbar`,
    source,
    homedir(),
  );

export async function checkNpmInstall(install, desktop) {
  await runMainJob(install);
  await install.sh('poolbar app');
  await expect.poll(() => desktop.menu().catch(() => '')).toContain('tank — No backup');
  await desktop.click(/^Quit$/);
  await expect.poll(async () => (await install.status()).vm.state).toBe('stopped');
}
