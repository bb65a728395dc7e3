import { expect, test } from 'vitest';
import { Devices } from './devices';

test('a look at files waits until an ejected pool’s last disk is detached', async () => {
  const disks = {
    all: [1, 2, 3].map((lun) => ({ lun, links: [], readOnly: true })),
    async detach(disk) {
      await new Promise((next) => setTimeout(next, 30));
      disks.all = disks.all.filter((each) => each !== disk);
    },
  };
  const devices = new Devices(disks, { run: async () => '{"pools":{}}' }, null, { giveBack: async () => [] });
  const ejecting = devices.reconcile(devices.lease());
  await devices.quiet();
  expect(disks.all).toEqual([]);
  await ejecting;
});
