import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { expect, ONE_PROCESSOR, test as base } from './support/fixtures';
import { Install } from './support/install';
import { giveMacRow } from './support/mac';
import { portToSocket } from './support/nfs-socket';

// The Mac's code on Linux, as far as it needs no mount. slow/mac-host.spec.ts has the rest.

const test = base.extend({
  async mac({}, use) {
    const install = giveMacRow(new Install(ONE_PROCESSOR));
    Object.assign(install.env, {
      MAC_FLUSHES: `${install.folder}/flushes`,
      MAC_FLUSHES_FAIL: `${install.folder}/fail`,
    });
    await install.sh('zpool create tank "$1"; poolbar exec -- chmod 777 $MNT/tank', install.file('a'));
    await use(install);
    await install.dispose();
  },
});

test('libnfs reads and writes through the socket while the service is stopped, gone or replaced', async ({ mac }) => {
  const port = await portToSocket(mac);
  const at = (name) => `nfs://127.0.0.1/tank/${name}?version=4&nfsport=${port}`;
  const sum = await mac.sh('head -c 4M /dev/urandom > data; poolbar exec -- tee $MNT/tank/data < data | cksum');
  const relays = () => mac.sh('pgrep -f "nfs-relay.cjs $POOLBAR_STATE_DIR/" | grep -vx $$ || :');
  // This libnfs can write only a few KiB over version 4.
  const expectToWork = async (name) => {
    const script = 'echo "$1" > note; timeout 60 nfs-cp note "$2" >&2; timeout 60 nfs-cat "$3" | cksum';
    expect(await mac.sh(script, name, at(name), at('data'))).toBe(sum);
  };
  const relay = await relays();

  const { servicePid } = mac;
  process.kill(servicePid, 'SIGSTOP');
  await expectToWork('stopped').finally(() => process.kill(servicePid, 'SIGKILL'));
  await expectToWork('killed');
  await mac.sh('poolbar start');
  await expectToWork('replaced');
  expect(await relays()).toBe(relay);

  await test.step('a killed relay is replaced too', async () => {
    process.kill(Number(relay), 'SIGKILL');
    await expect.poll(async () => (await mac.attempt('nfs-ls "$1"', at(''))).status).toBe(0);
    await expectToWork('relay');
  });
  expect(await mac.sh('poolbar exec -- sh -c "cd $MNT/tank; cat stopped killed replaced relay" | xargs')).toBe(
    'stopped killed replaced relay',
  );
  expect((await mac.status()).nfs).toBeNull();
});

test('each of ZFS’s flushes passes through the flush library, and a failed one is told', async ({ mac }) => {
  const write = () => mac.sh('poolbar exec -- dd if=/dev/urandom of=$MNT/tank/f bs=4k count=1 conv=fsync');
  const inGuest = async () => Number(await mac.sh(`poolbar exec -- busybox awk '{ print $16 }' /sys/block/sda/stat`));
  const inLibrary = () => readFileSync(mac.env.MAC_FLUSHES, 'utf8').match(/^F_FULLFSYNC$/gm).length;
  expect((await mac.status()).vm.flushesStopAtCache).toBeUndefined();

  await test.step('each flush of the guest’s disk is one of the drive', async () => {
    await mac.sh('poolbar exec -- sh -c "echo 3600 > /sys/module/zfs/parameters/zfs_txg_timeout; zpool sync"');
    await write();
    const before = [await inGuest(), inLibrary()];
    for (let round = 0; round < 5; round++) await write();
    // ZFS may flush more than once for a write.
    const flushes = (await inGuest()) - before[0];
    expect(flushes).toBeGreaterThanOrEqual(5);
    expect(inLibrary() - before[1]).toBe(flushes);
  });

  await test.step('a failure reaches the guest’s disk and the user, though ZFS passes over it', async () => {
    writeFileSync(mac.env.MAC_FLUSHES_FAIL, '');
    await write();
    rmSync(mac.env.MAC_FLUSHES_FAIL);
    expect(await mac.sh('poolbar exec -- busybox dmesg')).toMatch(
      /error, dev sda, sector 0 op 0x1:\(WRITE\) flags 0x800/,
    );
    await expect
      .poll(async () => (await mac.request('service.state', {})).notices.join())
      .toContain(`${mac.work}/a could not be flushed`);
  });

  await test.step('without the library, the doctor and the window are warned', async () => {
    await mac.sh('poolbar stop; echo "no library" > $POOLBAR_MAC_TOOLS/poolbar-flush.dylib; poolbar start');
    expect((await mac.request('service.state', {})).flushesReachDrives).toBe(false);
    expect(await mac.sh('poolbar doctor')).toMatch(/^note +Flushes: .*power cut/m);
  });
});
