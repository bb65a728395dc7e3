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

test('jobs, copies and files of the last release go on, and come back', async ({ newInstall }) => {
  const own = newInstall();
  await useRelease(own);
  await own.sh(`truncate -s 256M a b; zpool create tank a; zpool create vault b
    zfs create tank/top; zfs create tank/top/child; echo one > $MNT/tank/top/child/f
    poolbar backup add -r tank/top vault/copy --name job --when manual; poolbar backup run job
    poolbar backup -r tank/top ./top.zfs; poolbar schedule set tank/top --hourly 2; poolbar stop`);
  await own.useCopyOfCheckout();
  const received = await own.sh('zfs list -Ht snapshot -o name,guid vault/copy/child');

  await own.sh(
    'poolbar recover job vault/before; poolbar recover ./top.zfs vault/file; echo two > $MNT/tank/top/child/f',
  );
  expect(await own.sh('poolbar backup run job --dry-run')).not.toContain('in full');
  await own.sh('poolbar schedule run; poolbar backup run job; poolbar verify job; poolbar recover job vault/after');
  expect(await own.sh('cd $MNT/vault; cat before/child/f file/child/f after/child/f')).toBe('one\none\ntwo');
  expect(await own.sh('zfs list -Ht snapshot -o name,guid vault/copy/child')).toContain(received);
  expect(JSON.parse(await own.sh('poolbar backup list --json'))[0]).not.toHaveProperty('keep');
});
