import { expect, test } from '../support/fixtures';
import { sudo } from '../support/install';

test.setTimeout(360_000);

const attachNew = (install, size = '64M') =>
  install.sh(
    `truncate -s 256M a; zpool create -O compression=off tank a; zfs create -sV ${size} tank/vm; poolbar volume attach tank/vm`,
  );

const io = (install, disk, ...commands) =>
  install.run('qemu-io', ['-f', 'raw', '-d', 'unmap', ...commands.flatMap((each) => ['-c', each]), disk]);

test('QEMU’s tools write, read and free space, and a snapshot can only be read', async ({ box }) => {
  const disk = await attachNew(box);
  const usedMiB = async () => (await box.sh('zpool sync; zfs get -Hpo value referenced tank/vm')) / 2 ** 20;
  await box.sh('head -c 16M /dev/urandom > raw; qemu-img convert -n -f raw -O raw raw "$1"; cmp -n 16M raw "$1"', disk);
  expect(await usedMiB()).toBeGreaterThan(15);
  await box.sh('zfs snapshot tank/vm@one; fallocate -p -o 1000 -l 15M "$1"', disk);
  await io(
    box,
    disk,
    'read -P 0 1000 15M',
    'write -P 7 20000001 999',
    'read -P 7 20000001 999',
    'read -P 0 20000000 1',
  );
  expect(await usedMiB()).toBeLessThan(2);
  await box.sh('cmp -n 1000 raw "$1"; cmp -i 15729640 -n 1000 raw "$1"', disk);
  expect(await box.refusal('truncate -s 0 "$1"', disk)).toContain('not permitted');

  const earlier = await box.sh('poolbar volume attach tank/vm@one');
  await box.sh('cmp -n 16M raw "$1"', earlier);
  expect(await box.refusal('dd if=raw of="$1" count=1 conv=notrunc', earlier)).toContain('Read-only');

  await box.sh('zfs set volsize=128M tank/vm; zfs rename tank/vm tank/renamed');
  expect(await box.sh('stat -c %s "$1"; cmp -n 16M raw "$2"', disk, earlier)).toBe(`${128 * 2 ** 20}`);
  expect(await box.sh('zfs destroy -r tank/renamed; poolbar volume list --json; ls $MNT')).toBe('[]\ntank');
});

test('a full pool fails the write that meets it', async ({ box }) => {
  const disk = await attachNew(box, '1G');
  expect(await box.refusal('dd if=/dev/urandom of="$1" bs=1M count=300 conv=notrunc', disk)).toMatch(
    /No space|Input\/output/,
  );
});

test('a loop device holds a file system, and keeps the volume from going', async ({ box, loop }) => {
  const disk = await attachNew(box);
  const device = await loop.attach(disk);
  await box.sh(
    `mkfs.ext4 -q -E root_owner "$1"; mkdir view; ${sudo} mount "$1" view; echo inside > view/f; ${sudo} umount view`,
    device,
  );
  await box.sh('zfs snapshot tank/vm@one');
  for (const command of [
    'zpool export tank',
    'zfs destroy -r tank/vm',
    'zfs rollback tank/vm@one',
    'poolbar volume detach tank/vm',
  ])
    expect(await box.refusal(command)).toContain(device);
  await loop.detach(device);
  expect(await box.sh('poolbar volume detach tank/vm; cat "$(poolbar mount tank/vm@one)/f"')).toBe('inside');
});

test('an attached volume comes back after a restart, and with its synced writes after a kill', async ({
  newInstall,
}) => {
  const own = newInstall();
  const disk = await attachNew(own);
  await own.sh('poolbar stop; [ ! -e "$1" ]; poolbar start', disk);
  // Only a flush can then bring a write to the disk before the kill.
  await own.sh('poolbar exec -- sh -c "echo 600 > /sys/module/zfs/parameters/zfs_txg_timeout"; zpool sync');
  const { pid } = (await own.status()).vm;
  await io(own, disk, 'write -P 5 1M 100k', 'flush');
  await own.sh('echo synced | dd of="$1" oflag=dsync conv=notrunc status=none', disk);
  process.kill(pid, 'SIGKILL');
  await expect.poll(async () => (await own.status()).vm).not.toMatchObject({ pid });
  expect(await own.sh('poolbar start; head -c 6 "$1"', disk)).toBe('synced');
  await io(own, disk, 'read -P 5 1M 100k');
});
