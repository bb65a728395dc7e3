import { expect, test } from './support/fixtures';
import { makeForeign } from './support/foreign';
import { MiB, sudo } from './support/install';

test('a pool of file vdevs opens read-only unchanged, and read-write, with its owners kept', async ({ box }) => {
  await makeForeign(
    box,
    'theirs',
    '',
    'cd /native/alt/theirs; mkdir -m 700 home; echo private > home/f; chown -R 4242:4242 home',
  );
  const before = await box.sh('cksum theirs.img');
  expect(await box.sh('zpool import -d . -o readonly=on theirs; cat $MNT/theirs/home/f; zpool export theirs')).toBe(
    'private',
  );
  expect(await box.sh('cksum theirs.img')).toBe(before);

  await box.sh(`zpool import -d theirs.img theirs; head -c 9M /dev/urandom | tee copy > $MNT/theirs/new
    truncate -s 80M half; zpool attach -w theirs theirs.img half; zpool trim -w theirs
    zpool export theirs; zpool import theirs; zpool scrub -w theirs; cmp copy $MNT/theirs/new`);
  expect(await box.sh('zpool status -x; stat -c %u $MNT/theirs $MNT/theirs/home/f')).toBe(
    'all pools are healthy\n0\n4242',
  );
  expect(await box.sh('zpool status -j theirs')).toMatch(/"vdev_type":"file".*"vdev_type":"disk"/);
});

test('root pools mount in a folder of their own', async ({ box }) => {
  await makeForeign(
    box,
    'rpool',
    '-O canmount=off -O mountpoint=/',
    `zfs create -o canmount=noauto -o mountpoint=/ rpool/debian; zfs mount rpool/debian; zfs create rpool/usr
     echo debian > /native/alt/release; echo tool > /native/alt/usr/tool`,
  );
  await makeForeign(
    box,
    'nix',
    '-m legacy',
    'zfs create nix/store; mount -t zfs nix/store /native; echo pkg > /native/pkg; umount /native',
  );
  await box.sh('zpool create tank "$1"; touch $MNT/tank/visible; zpool import -d . -a', box.file('a'));
  expect(await box.sh('cd $MNT; cat rpool/release rpool/usr/tool nix/store/pkg; ls tank')).toBe(
    'debian\ntool\npkg\nvisible',
  );

  expect(await box.refusal('zfs create -o mountpoint=/ tank/cover')).toContain('would cover');
  expect(await box.sh('ls $MNT/tank')).toBe('visible');
});

test('a damaged file is listed by its host path', async ({ box }) => {
  const status = await box.sh(
    `zpool create tank "$1"; head -c 1M /dev/urandom > $MNT/tank/photo.jpg; zpool sync
     poolbar exec -- zinject -t data -e checksum $MNT/tank/photo.jpg
     zpool scrub -w tank; poolbar exec -- zinject -c all; zpool status -v tank`,
    box.file('a'),
  );
  expect(status).toContain(`${box.mnt}/tank/photo.jpg`);
});

for (const sectorSize of [512, 4096]) {
  test(`a whole disk with ${sectorSize}-byte sectors is partitioned, and found under another name`, async ({
    box,
    loop,
  }) => {
    const image = box.file('disk.img');
    const first = await loop.attach(image, `--sector-size ${sectorSize}`);
    await box.sh('zpool create disk "${1#/dev/}"; echo on-disk > $MNT/disk/f; zpool export disk', first);
    expect(await box.sh('partx -sgo NR "$1" | xargs', first)).toBe('1 9');

    const second = await loop.attach(image, `--sector-size ${sectorSize}`);
    await loop.detach(first);
    expect(await box.sh('zpool import disk; cat $MNT/disk/f; zpool status -P disk')).toMatch(
      new RegExp(`^on-disk.*${second}p1 +ONLINE`, 's'),
    );
    await box.sh('zpool export disk');
    await loop.detach(second);
    expect(await box.sh('zpool import -d disk.img disk; cat $MNT/disk/f')).toBe('on-disk');
  });
}

test('a disk can be named by a link, as in /dev/disk/by-id', async ({ box, loop }) => {
  // ZFS names partitions by another rule when the path starts with /dev/disk.
  const inDev = await box.sh(`${sudo} mktemp -d /dev/disk-poolbar-XXXXXX`);
  const script = `${sudo} chmod 755 "$1"; ${sudo} ln -s "$2" "$1/usb-Disk_1-0:0"
    zpool create linked "$1"/usb*; echo kept > $MNT/linked/f; zpool export linked
    zpool import -d "$1" linked; cat $MNT/linked/f; zpool status -P linked; zpool destroy linked`;
  try {
    for (const [folder, suffix] of [
      [inDev, '-part1'],
      [await box.sh('mktemp -dp "$PWD"'), 'p1'],
    ]) {
      const output = await box.sh(script, folder, await loop.attach(box.file(`disk${suffix}`)));
      expect(output).toMatch(new RegExp(`^kept.*${folder}/usb-Disk_1-0:0${suffix} +ONLINE`, 's'));
    }
  } finally {
    await box.sh(`${sudo} rm -r "$1"`, inDev);
  }
});

test('a partition is used without touching its neighbours, and a disk in use is refused', async ({ box, loop }) => {
  const image = box.file('disk.img', 300 * MiB);
  await box.sh(`printf 'label: gpt\\n,100M\\n,\\n' | sfdisk -q "$1"`, image);
  const disk = await loop.attach(image, '--partscan');
  await box.sh(
    `${sudo} partx -u "$1"; ${sudo} chown $UID "$1"p?; mkfs.ext4 -q "$1"p1; mkdir other; ${sudo} mount "$1"p1 other`,
    disk,
  );
  try {
    for (const device of [disk, `${disk}p1`]) {
      expect(await box.refusal('zpool create -f tank "$1"', device)).toContain('holds a file system that is mounted');
    }
    const script =
      'zpool create part "$1"p2; echo p > $MNT/part/f; zpool export part; zpool import -d "$1"p2 part; cat $MNT/part/f';
    expect(await box.sh(script, disk)).toBe('p');
  } finally {
    await box.sh(`${sudo} umount other`);
  }
  expect(await box.sh('e2fsck -fn "$1"p1 >/dev/null 2>&1; partx -sgo NR "$1" | xargs', disk)).toBe('1 2');
});

test('a renamed file is found again, and a copy is not taken for it', async ({ box }) => {
  await box.sh(`truncate -s 100M a b; zpool create moved a; zpool create copied b; echo here > $MNT/moved/f
    poolbar stop; mv a renamed; cp b backup; rm b; poolbar start`);
  expect(await box.sh('cat $MNT/moved/f; zpool status moved')).toMatch(/^here.*\/renamed +ONLINE/s);
  expect((await box.status()).pools[0]).toMatchObject({
    name: 'copied',
    health: 'AWAY',
    cause: expect.stringContaining(`${box.work}/b`),
  });
});
