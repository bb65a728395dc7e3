import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { freePort } from '../electron/storage/mounts/nfs/server';
import { expect, test } from './support/fixtures';

test('a folder in use refuses the export, and names the program', async ({ box }) => {
  await box.sh('zpool create tank "$1"', box.file('a'));
  const holder = box.spawn('sleep', ['100'], { cwd: `${box.mnt}/tank` });
  for (const command of ['zpool export tank', 'poolbar stop']) {
    expect(await box.refusal(command)).toContain(`in use by sleep (${holder.pid})`);
  }
  holder.kill();
  await once(holder, 'exit');
  await box.sh('echo still > $MNT/tank/f; zpool export tank');
  expect(await box.attached()).toEqual([]);
});

test('an export waits for Poolbar’s own listing, which would keep the pool busy', async ({ box }) => {
  await box.sh('zpool create tank "$1"', box.file('a'));
  // An injected fault holds the pool as a listing does, but for longer.
  const hold = 'zinject -d $(/usr/sbin/zpool list -HvPo name | awk "NR == 2 { print \\$1 }") -D 1:1 tank';
  await box.shadowInGuest(
    'zpool',
    `[ "$1" != history ] || { ${hold}; touch /tmp/held; sleep 2; zinject -c all; }; exec /usr/sbin/zpool "$@"`,
  );
  const reading = box.request('pool.history', { pool: 'tank' });
  await box.sh('poolbar exec -- sh -c "until rm /tmp/held 2>/dev/null; do sleep 0.1; done"; zpool export tank');
  expect(await reading).not.toEqual([]);
});

test('poolbar mount and unmount', async ({ box }) => {
  await box.sh('zpool create tank "$1"; zfs create tank/x; echo hi > $MNT/tank/x/f', box.file('a'));
  expect(
    await box.sh('poolbar mount tank/x "my view" >/dev/null; cat "my view/f"; poolbar unmount "my view"; ls'),
  ).toBe('hi\na');
  expect(await box.sh('poolbar unmount tank; test ! -e $MNT/tank; poolbar mount tank; cat $MNT/tank/x/f')).toBe(
    `${box.mnt}/tank\nhi`,
  );
  expect(await box.refusal('poolbar unmount /tmp')).toContain('is not mounted');
  expect(await box.refusal('poolbar mount example.test:2049 tank x')).toContain('Only a server on this computer');
});

test('a folder that is ejected from outside stays unmounted', async ({ box }) => {
  await box.sh('zpool create tank "$1"; fusermount3 -u $MNT/tank', box.file('a'));
  await expect.poll(() => box.sh('ls $MNT')).not.toContain('tank');
  expect(await box.sh('zfs get -Ho value mounted tank')).toBe('no');
});

test('VM_SSH_PORT opens SSH on loopback for the key of the install', async ({ newInstall }) => {
  const port = await freePort();
  const own = newInstall({ VM_SSH_PORT: `${port}` });
  await own.sh('poolbar start');
  const { ssh } = JSON.parse(readFileSync(`${own.state}/identity.json`, 'utf8'));
  writeFileSync(`${own.work}/key`, ssh.client.private, { mode: 0o600 });
  const login = `ssh -F none -o BatchMode=yes -o StrictHostKeyChecking=no -o UserKnownHostsFile=known -p ${port} root@127.0.0.1`;
  expect(await own.sh(`${login} -i key zfs version`)).toMatch(/^zfs-2\.4/);
  expect(await own.refusal(`${login} -o IdentityFile=none true`)).toContain('Permission denied');
});

test("ZFS's housekeeping threads wake at one moment", async ({ box }) => {
  await box.sh('zpool create tank "$1"', box.file('a'));
  const threads = 'arc_evict arc_reap dbuf_evict l2arc_feed mmp';
  const forEach = (work) =>
    box.sh('poolbar exec -- sh -c "$1"', `for pid in $(busybox pidof ${threads}); do ${work}; done`);
  // Each processor has a scheduler's clock of its own.
  box.afterTest(() => forEach('taskset -p ffffffff $pid'));
  await forEach('taskset -p 1 $pid');
  const ranTogether = async () => {
    const milliseconds = (await forEach("busybox awk '/exec_start/ { print $3 }' /proc/$pid/sched")).split('\n');
    return [milliseconds.length >= 5, Math.max(...milliseconds) - Math.min(...milliseconds) < 100];
  };
  await expect.poll(ranTogether).toEqual([true, true]);
});

test('an emulated guest is not offered cmpxchg16b, with which QEMU 7.2 can crash it', async ({ box }) => {
  const features = await box.sh('poolbar exec -- cat /proc/cpuinfo');
  const isEmulated = (await box.status()).vm.accelerator === 'tcg';
  expect(isEmulated && /\bcx16\b/.test(features)).toBe(false);
});
