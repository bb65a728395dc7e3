import { open } from 'node:fs/promises';
import { expect, test } from '../support/fixtures';
import { runMainJob } from '../support/main-job';
import { useRelease } from '../support/released';

test("an upgrade under the last release's guest cuts off no open file", async ({ newInstall }) => {
  const own = newInstall();
  const mountType = (pool) => own.sh(`findmnt -no FSTYPE $MNT/${pool}`);
  await useRelease(own);
  await runMainJob(own);
  const { vm } = await own.status();
  const file = await open(`${own.mnt}/tank/open`, 'w');
  await file.write('before, ');

  await test.step('the new service adopts the guest, and mounts from it as before', async () => {
    await own.useCopyOfCheckout();
    await own.sh('zpool create second "$1"; zfs create tank/child; echo x > $MNT/second/f', own.file('b'));
    expect([(await own.status()).vm.pid, await mountType('second')]).toEqual([vm.pid, 'fuse.sshfs']);
    await file.write('after').finally(() => file.close());
  });

  await test.step('the next start has the new mount', async () => {
    expect(await own.sh('poolbar stop; poolbar start; cat $MNT/tank/open')).toBe('before, after');
    expect(await mountType('tank')).toBe('fuse.poolbar');
  });
});
