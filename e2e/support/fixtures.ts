import { cpSync, existsSync } from 'node:fs';
import { basename } from 'node:path';
import { test as base } from '@playwright/test';
import { DiskLock } from './disk-lock';
import { Install, sudo } from './install';

export { expect } from '@playwright/test';

/** Two tests may run at once. Emulated processors spin while they wait for each other, so each guest gets one core's worth. */
export const ONE_PROCESSOR = { VM_VCPUS: '1' };

/** For the tests that must see the guest as users have it. */
export const DEFAULT_PROCESSORS = { VM_VCPUS: '' };

/** Only the logs say why a VM has stopped. */
function keepLogsIfFailed({ state, folder }, testInfo) {
  if (testInfo.status === testInfo.expectedStatus || !existsSync(`${state}/logs`)) return;
  cpSync(`${state}/logs`, testInfo.outputPath(`logs-${basename(folder)}`), { recursive: true });
}

export const test = base.extend({
  sharedInstall: [
    async ({}, use) => {
      const install = new Install(ONE_PROCESSOR);
      await use(install);
      await install.dispose();
    },
    { scope: 'worker' },
  ],

  diskLock: [
    async ({}, use, { project }) => {
      const lock = new DiskLock(project.outputDir);
      await lock.take('shared');
      await use(lock);
      lock.release();
    },
    { auto: true, timeout: 0 },
  ],

  /** No other test runs meanwhile. Waiting for that does not count against the test's time. */
  alone: [({ diskLock }, use) => diskLock.take('exclusive').then(use), { timeout: 0 }],

  /** The VM that tests share. Each test finds it with no pool, and with an empty state folder and home. */
  async box({ sharedInstall }, use, testInfo) {
    await use(sharedInstall);
    keepLogsIfFailed(sharedInstall, testInfo);
    await sharedInstall.reset();
  },

  /** Makes installs of the test's own, for tests of starting, stopping and settings. */
  async newInstall({}, use, testInfo) {
    const made = [];
    await use((variables) => made[made.push(new Install({ ...ONE_PROCESSOR, ...variables })) - 1]);
    for (const install of made) keepLogsIfFailed(install, testInfo);
    for (const install of made.reverse()) await install.dispose();
  },

  /** Makes loop devices that the user may open, and detaches them afterwards. */
  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- Naming a fixture sets it up.
  async loop({ box, alone }, use) {
    const made = new Set();
    const detach = async (device) => {
      made.delete(device);
      await box.sh(`${sudo} chown 0 "$1"; ${sudo} losetup -d "$1"`, device);
    };
    const attach = async (file, options = '') => {
      const device = await box.sh(`${sudo} losetup --find --show ${options} "$1"`, file);
      made.add(device);
      await box.sh(`${sudo} chown "$UID" "$1"`, device);
      return device;
    };
    await use({ attach, detach });
    await box.sh('for pool in $(zpool list -Ho name); do zpool export -f "$pool"; done');
    for (const device of made) await detach(device);
  },
});
