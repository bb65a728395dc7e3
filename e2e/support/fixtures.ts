import { test as base } from '@playwright/test';
import { Install, sudo } from './install';

export { expect } from '@playwright/test';

export const test = base.extend({
  sharedInstall: [
    async ({}, use) => {
      const install = new Install();
      await use(install);
      await install.dispose();
    },
    { scope: 'worker' },
  ],

  /** The VM that tests share. Each test finds it with no pool, and with an empty state folder and home. */
  async box({ sharedInstall }, use) {
    await use(sharedInstall);
    await sharedInstall.reset();
  },

  /** Makes installs of the test's own, for tests of starting, stopping and settings. */
  async newInstall({}, use) {
    const made = [];
    await use((variables) => made[made.push(new Install(variables)) - 1]);
    for (const install of made.reverse()) await install.dispose();
  },

  /** Makes loop devices that the user may open, and detaches them afterwards. */
  async loop({ box }, use) {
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
