import { expect, test } from '../support/app';
import { asAnotherHost } from '../support/foreign';

const MAKERS = {
  ext4: 'mkfs.ext4 -q',
  xfs: 'mkfs.xfs -q',
  btrfs: 'mkfs.btrfs -q',
  vfat: 'mkfs.vfat',
  exfat: 'mkfs.exfat',
  ntfs3: 'mkntfs -qfF',
};

test('each file system opens from a volume that was never unmounted, and no byte changes', async ({ box }) => {
  await box.sh('zpool create tank "$1"', box.file('a', 2 ** 30));
  for (const [type, make] of Object.entries(MAKERS)) {
    await test.step(type, async () => {
      // The snapshot is taken as a running machine's would be, with its journal not yet replayed.
      const use = `mkdir -p /run/m; mount -t ${type} /dev/zvol/tank/${type} /run/m; mkdir /run/m/sub; echo inside > "/run/m/sub/Grüße 1"
        sync /run/m/sub/* /run/m/sub /run/m; [ ${type} = ext4 ] || [ ${type} = xfs ] || sync -f /run/m; zfs snapshot tank/${type}@running; umount /run/m`;
      await box.sh(
        `truncate -s 320M raw; ${make} raw; poolbar volume import raw tank/${type}; rm raw; poolbar exec -- sh -ec "$1"`,
        use,
      );
      await box.sh(`zfs rollback tank/${type}@running; poolbar mount tank/${type}`);
      expect(await box.sh(`cd $MNT/tank-${type}; find sub -type f -print -exec cat {} +`)).toBe('sub/Grüße 1\ninside');
      await box.sh(
        `poolbar unmount tank/${type}; poolbar volume export tank/${type} now; poolbar volume export tank/${type}@running then; cmp now then; rm now then`,
      );
    });
  }
});

test('bad images get a message that names the cause', async ({ box }) => {
  await box.sh(
    `zpool create tank "$1"; head -c 1M /dev/urandom > noise; poolbar volume import noise tank/noise
    truncate -s 8M swap; chmod 600 swap; mkswap -q swap; poolbar volume import swap tank/swap; printf 'QFI\\xfb' > vm.qcow2; head -c 200M /dev/urandom > large`,
    box.file('a'),
  );
  expect(await box.refusal('poolbar mount tank/noise')).toContain('holds no file system that Poolbar knows');
  expect(await box.refusal('poolbar mount tank/swap')).toContain('holds swap');
  expect(await box.refusal('poolbar volume import vm.qcow2 tank/q')).toContain('qemu-img convert');
  expect(await box.refusal('poolbar volume import large tank/large')).toContain('its pool is full');
  expect(await box.sh('zfs list -Ho name | xargs; ls $MNT; poolbar exec -- ls /run/volumes')).toBe(
    'tank tank/noise tank/swap\ntank',
  );
});

test('a disk and its own partition are one device', async ({ box, loop }) => {
  const image = box.file('disk.img');
  await box.sh(`printf 'label: dos\\n,\\n' | sfdisk -q "$1"`, image);
  const disk = await loop.attach(image, '--partscan');
  const script =
    'sudo partx -u "$1"; sudo chown $UID "$1"p1; zpool create part "$1"p1; echo p > $MNT/part/f; zpool export part';
  expect(await box.sh(`${script}; zpool import -d "$1"p1 -d "$1" part; cat $MNT/part/f`, disk)).toBe('p');
});

/** As Ubuntu lays out an encrypted install: the pool's key is a file in a LUKS volume of that pool. */
const UBUNTU = `
  mkdir -p /run/keystore/rpool; cp /tmp/keys/system.key /run/keystore/rpool
  zfs create -o encryption=on -o keyformat=raw -o keylocation=file:///run/keystore/rpool/system.key rpool/USERDATA
  zfs create rpool/USERDATA/ann; cd $0/rpool/USERDATA/ann; echo draft > thesis; zfs snapshot -r rpool/USERDATA@old; echo final > thesis
  zfs create -V 32M rpool/keystore; link-volumes; export DM_DISABLE_UDEV=1
  printf 'boot words' | cryptsetup luksFormat -q --offset 32768 --pbkdf-memory 32768 --pbkdf-force-iterations 4 --key-file - /dev/zvol/rpool/keystore
  printf 'boot words' | cryptsetup open --disable-keyring --key-file - /dev/zvol/rpool/keystore keys
  dd if=/tmp/keys/ext4 of=/dev/mapper/keys bs=1M conv=fsync; cryptsetup close keys; rm -r /run/keystore /tmp/keys; zpool sync`;

test('an encrypted Ubuntu disk is rescued in the window', async ({ app, box }) => {
  await box.sh(
    `truncate -s 256M live healthy; mkdir keys; head -c 32 /dev/urandom > keys/system.key; mkfs.ext4 -q -d keys ext4 8M; mv ext4 keys
     tar -c keys | poolbar exec -- tar -xC /tmp; ${asAnotherHost('zpool create rpool live; poolbar exec -- sh -ec "$1" $MNT; cp live ubuntu.img')}
     zpool destroy rpool; rm live; zpool create healthy healthy; cksum ubuntu.img > sum`,
    UBUNTU,
  );

  await test.step('open read-only, and copy', async () => {
    await app.drop(`${box.work}/ubuntu.img`);
    await expect(app.sheet.getByLabel('Open read-only')).toBeChecked();
    await app.button('Open').click();
    await app.sees('Copy rpool to a healthy pool?');
    await app.isAccessible();
    await app.button('Copy').click();
    await expect(app.sheet).toContainText('Copied 4 datasets', { timeout: 120_000 });
    await app.button('Close').click();
  });

  await test.step('unlock through the keystore', async () => {
    await app.button('Unlock rpool').click();
    await app.fill('Passphrase', 'wrong words');
    await app.button('Unlock').click();
    await app.sees('does not open');
    await app.fill('Passphrase', 'boot words');
    await app.confirm();
    expect(await box.sh('cat $MNT/rpool/USERDATA/ann/thesis; ls $MNT | xargs')).toBe('final\nhealthy rpool');
  });

  await test.step('the copy has the newest files, and opens from a shell', async () => {
    const unlock = `echo 'boot words' | poolbar mount healthy/rpool-rescued/keystore view >&2
      zfs load-key -L file://$PWD/view/system.key healthy/rpool-rescued/USERDATA; zfs mount -R healthy/rpool-rescued/USERDATA`;
    expect(
      await box.sh(`${unlock}; cd $MNT/healthy/rpool-rescued/USERDATA/ann; cat thesis .zfs/snapshot/old/thesis`),
    ).toBe('final\ndraft');
    await box.sh('zpool export rpool; cksum ubuntu.img | cmp sum; ! grep -r "boot words" $POOLBAR_STATE_DIR/logs');
  });
});

test('the window imports, shows and exports a volume', async ({ app, box }) => {
  await box.sh(
    'zpool create tank "$1"; mkdir tree; echo inside > tree/f; mkfs.ext4 -q -d tree "my vm.raw" 16M',
    box.file('a'),
  );
  await app.tab('Datasets');
  await app.choose('Manage tank', 'Import a disk image…');
  await app.fill('Image', `${box.work}/my vm.raw`);
  await app.isAccessible();
  await app.confirm();
  await app.choose('Manage tank/my-vm', 'Export as a disk image…');
  await app.confirm();
  await app.choose('Manage tank/my-vm', 'Show its files…');
  await app.confirm();
  expect(await box.sh('cmp "my vm.raw" ../home/my-vm.raw; cat $MNT/tank-my-vm/f')).toBe('inside');
  await app.choose('Manage tank/my-vm', 'Unmount');
  await expect.poll(() => box.sh('ls $MNT')).toBe('tank');
});
