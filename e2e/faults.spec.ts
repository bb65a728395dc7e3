import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { ServiceConnection, connectTo } from '../electron/platform/client';
import { killAmidWrites } from './support/crash';
import { DEFAULT_PROCESSORS, expect, test } from './support/fixtures';
import { MiB, sudo } from './support/install';
import { waitForExit } from './support/processes';

const health = (install, name) => async () => (await install.status()).pools.find((pool) => pool.name === name)?.health;
const serviceLog = (install) => () => readFileSync(`${install.state}/logs/service.log`, 'utf8');
const isMounted = (install) => async () => Boolean((await install.status()).pools[0]?.mount);

async function kill(pid) {
  process.kill(pid, 'SIGKILL');
  await waitForExit((each) => each.pid === pid);
}

const killService = async (install) => kill(Number(await install.sh('lsof -t $POOLBAR_STATE_DIR/run/owner.lock')));

test('a killed QEMU restarts with every acknowledged write, until it has crashed too often', async ({ newInstall }) => {
  const own = newInstall(DEFAULT_PROCESSORS);
  await own.sh('zpool create tank "$1"', own.file('a'));
  for (const round of [1, 2]) {
    await test.step(`crash ${round}`, async () => {
      const writes = await killAmidWrites(own, round);
      await expect.poll(isMounted(own), { timeout: 120_000 }).toBe(true);
      await writes.verify();
    });
  }

  await test.step('the third crash is the last', async () => {
    await killAmidWrites(own, 3);
    await expect
      .poll(async () => (await own.status()).vm)
      .toMatchObject({ state: 'failed', cause: expect.stringContaining('3 times in a row') });
    expect(existsSync(`${own.mnt}/tank`)).toBe(false);
    expect(await own.sh('zpool scrub -w tank; zpool status tank')).toMatch(/repaired 0B .* with 0 errors/);
  });
});

test('a rename whose folder was synced outlasts a crash', async ({ newInstall }) => {
  const own = newInstall();
  await own.sh('zpool create tank "$1"; echo old > $MNT/tank/doc; zpool sync', own.file('a'));
  await own.sh(`poolbar exec -- sh -c 'echo 600 > /sys/module/zfs/parameters/zfs_txg_timeout'`);
  const { vm } = await own.status();
  await own.sh(`cd $MNT/tank; echo new > next; sync next; mv next doc; sync .; kill -9 ${vm.pid}`);
  await expect.poll(async () => (await own.status()).vm.pid).not.toBe(vm.pid);
  await expect.poll(() => own.sh('cat $MNT/tank/doc || :'), { timeout: 120_000 }).toBe('new');
});

test('a logout that ends the service outright still lets a program save, and exports the pool', async ({
  newInstall,
  box,
}) => {
  const own = newInstall();
  const file = own.file('a');
  await own.sh('zpool create tank "$1"', file);
  const saveLate = 'exec 3> $MNT/tank/f; trap "sleep 2; echo saved >&3; exit" TERM; echo open; read -r';
  const editor = own.spawn('bash', ['-c', saveLate]);
  await once(editor.stdout, 'data');
  const { vm } = await own.status();
  const [relay] = JSON.parse(readFileSync(`${own.state}/run/mounts.json`, 'utf8')).active;
  await killService(own);
  await own.sh('kill -TERM "$@" $(pgrep -P "$1")', `${vm.pid}`, `${relay.pid}`, `${editor.pid}`);
  await waitForExit((each) => each.pid === vm.pid);
  expect(existsSync(`${own.mnt}/tank`)).toBe(false);
  // Another host opens it without force only if it was exported.
  expect(await box.sh('zpool import -d "$1" tank; cat $MNT/tank/f; zpool export tank', file)).toBe('saved');
});

test('a killed service leaves the files up, and stale leftovers are not taken for live', async ({ box }) => {
  await box.sh(
    `mkdir -p -m 700 $POOLBAR_STATE_DIR $POOLBAR_STATE_DIR/zed.d; printf '#!/bin/sh\\necho $ZEVENT_EID >> ~/seen\\n' > $POOLBAR_STATE_DIR/zed.d/all; chmod 700 $POOLBAR_STATE_DIR/zed.d/all`,
  );
  await box.sh('zpool create tank "$1"; echo one > $MNT/tank/f', box.file('a'));
  const { vm } = await box.status();

  await test.step('the next service adopts the VM, and repeats no hook', async () => {
    await expect.poll(() => box.sh('cat ~/seen || :')).not.toBe('');
    await killService(box);
    expect(await box.sh('echo two >> $MNT/tank/f; cat $MNT/tank/f')).toBe('one\ntwo');
    expect((await box.status()).vm.pid).toBe(vm.pid);
    const newest = await box.sh(
      `zfs snapshot tank@s; echo $(($(zpool events -v | grep ' eid = ' | tail -n 1 | cut -d= -f2)))`,
    );
    await expect.poll(() => box.sh('sort -n ~/seen | tail -n 1')).toBe(newest);
    expect(await box.sh('sort ~/seen | uniq -d')).toBe('');
  });

  await test.step('a stale process id and a damaged file stop no start', async () => {
    await killService(box);
    await kill(vm.pid);
    await box.sh(
      `sed -i 's/"pid": ${vm.pid}/"pid": ${process.pid}/' $POOLBAR_STATE_DIR/run/vm.json; echo '{' > $POOLBAR_STATE_DIR/schedules.json`,
    );
    expect((await box.status()).vm.state).toBe('stopped');
    expect(await box.sh('poolbar start 2>&1; cat $MNT/tank/f')).toMatch(
      /schedules.json could not be read.*It is kept as.*\none\ntwo$/,
    );
  });
});

test('a full host disk suspends that pool alone, says why, and loses no write', async ({ box }) => {
  await box.sh(`mkdir small; ${sudo} mount -t tmpfs -o size=60M,uid=$UID small small; head -c 40M /dev/zero > small/ballast
    truncate -s 256M small/a b; zpool create tight small/a; zpool create roomy b; head -c 30M /dev/urandom > data`);
  try {
    const writing = box.attempt('dd if=data of=$MNT/tight/f bs=1M conv=fsync');
    await expect.poll(health(box, 'tight'), { timeout: 90_000 }).toBe('SUSPENDED');
    expect(await box.sh('poolbar status')).toContain(`The disk that holds ${box.work}/small/a is full`);
    expect(await box.sh('zfs create roomy/x; echo fine > $MNT/roomy/x/f; cat $MNT/roomy/x/f')).toBe('fine');
    expect(await box.refusal('zpool export tight')).toContain('is suspended');
    await box.sh('rm small/ballast; zpool clear tight');
    expect((await writing).status).toBe(0);
    expect(
      await box.sh('cmp data $MNT/tight/f; zpool scrub -w tight; zpool status tight; zpool export tight'),
    ).toContain('with 0 errors');
    expect(serviceLog(box)()).toContain('tight is suspended');
  } finally {
    await box.sh(`rm -f small/ballast; ${sudo} umount -l small`);
  }
});

test('a full pool tells its writers so, and keeps what it had', async ({ box }) => {
  // ZFS crawls as it nears its limit, so a reservation takes nearly all the room first.
  await box.sh(
    `zpool create tank "$1"; echo kept > $MNT/tank/f; zpool sync
 zfs create -u -o reservation=$(($(zfs list -Hpo available tank) - 2000000)) tank/ballast`,
    box.file('a'),
  );
  expect(await box.refusal('head -c 20M /dev/urandom | dd of=$MNT/tank/big conv=fsync bs=1M')).toMatch(/No space left/);
  expect(await box.sh('rm $MNT/tank/big; cat $MNT/tank/f')).toBe('kept');
});

for (const layout of ['mirror', 'single']) {
  test(`a disk of a ${layout} pool disappears, and returns under another name`, async ({ box, loop }) => {
    const disk = await loop.attach(box.file('disk.img'));
    await box.sh(
      `zpool create -f tank ${layout === 'mirror' ? `mirror ${box.file('other')}` : ''} ${disk}; echo before > $MNT/tank/f; zpool sync`,
    );
    await box.sh(`cp disk.img drawer.img; truncate -s 0 disk.img; ${sudo} losetup -c ${disk}`);
    const writing = box.attempt('head -c 3M /dev/urandom | tee data | dd of=$MNT/tank/new bs=1M conv=fsync');
    await expect.poll(health(box, 'tank'), { timeout: 90_000 }).toBe(layout === 'mirror' ? 'DEGRADED' : 'SUSPENDED');
    await loop.attach(`${box.work}/drawer.img`);
    await expect.poll(health(box, 'tank'), { timeout: 90_000 }).toBe('ONLINE');
    expect((await writing).status).toBe(0);
    expect(
      await box.sh('zpool wait tank; zpool scrub -w tank; cmp data $MNT/tank/new; cat $MNT/tank/f; zpool status tank'),
    ).toMatch(/^before.*with 0 errors/s);
  });
}

test('a pool that is away blocks nothing, and opens when its file returns', async ({ box }) => {
  await box.sh(`mkdir usb; truncate -s 100M usb/a b; head -c 32 /dev/urandom > key; zpool create here b
    zpool create -O encryption=on -O keyformat=raw -O keylocation=file://$PWD/key away usb/a; echo back > $MNT/away/f
    poolbar stop; mv usb unplugged; poolbar start; test -d $MNT/here`);
  expect(await health(box, 'away')()).toBe('AWAY');
  await box.sh('mv unplugged usb');
  await expect.poll(() => box.sh('cat $MNT/away/f || :')).toBe('back');
});

test('two installs can not open one file, and requests beyond the limits are refused', async ({ box, newInstall }) => {
  await box.sh(
    'zpool create tank "$1"; for n in 1 2 3; do truncate -s 64M f$n; zpool create p$n f$n & done; wait',
    box.file('a'),
  );
  expect(JSON.parse(readFileSync(`${box.state}/pools.json`, 'utf8')).pools.filter(({ open }) => open)).toHaveLength(4);
  expect(await newInstall().refusal('zpool import -f -d "$1" tank', `${box.work}/a`)).toContain(
    'in use by another Poolbar',
  );

  const socket = await connectTo(`${box.state}/run/service.sock`);
  await once(socket, 'data');
  await expect(new ServiceConnection(socket).request('notice.dismiss', { text: 'x'.repeat(5 * MiB) })).rejects.toThrow(
    'at most',
  );
});

// Each with a command that reads it.
for (const [file, command] of [
  ['run/mounts.json', 'poolbar start'],
  ['datasets.json', 'poolbar start; poolbar units units'],
]) {
  test(`a damaged ${file} is reported`, async ({ box }) => {
    await box.sh('poolbar start');
    await box.endService();
    writeFileSync(`${box.state}/${file}`, '{');
    // A notice comes with the command that caused it or with the next. Without a pool, `units` fails.
    const { stderr } = await box.attempt(`${command} || :; poolbar status`);
    expect(stderr).toContain(`${box.state}/${file} could not be read`);
  });
}
