import { readFileSync, statSync } from 'node:fs';
import { expect, test } from './support/app';
import { MiB } from './support/install';

test('dropped empty files propose a layout, and a member opens its pool', async ({ app, box }) => {
  const files = ['a', 'b', 'c'].map((name) => box.file(`set/${name}.img`, name === 'c' ? 0 : 512 * MiB));

  await test.step('make a pool of three files', async () => {
    await app.drop(...files);
    await expect(app.sheet.getByLabel('RAID-Z1')).toBeChecked();
    await app.fill('Name', 'mirror one');
    await app.sees('ZFS reserves “mirror”');
    await app.fill('Name', 'trio');
    await app.fill('Size of each', '900 T');
    await app.sees('promised here');
    await app.fill('Size of each', '1,500 M');
    await app.sees('Which do you mean?');
    await app.fill('Size of each', '512mb');
    await app.sees(/RAID-Z1≈ 896 MiB usable\s+Survives 1 failure/);
    await app.sheet.getByLabel('Must open on').selectOption('openzfs-2.1-linux');
    await app.isAccessible();
    await app.confirm();
    expect(await box.sh('zpool get -Ho value compatibility trio; zpool status trio')).toMatch(
      /^openzfs-2.1-linux.*raidz1-0/s,
    );
  });

  await test.step('one member opens the pool', async () => {
    await app.choose('More for trio', 'Eject');
    await app.sees('Drop a file');
    await app.drop(files[1]);
    await app.sees('Survives 1 failure');
    await app.choose('More for trio', 'Eject');
    await app.sees('Drop a file');
  });

  await test.step('their folder opens it read-only', async () => {
    await app.drop(`${box.work}/set`);
    await app.sees('Ready to open');
    await expect(app.button('New pool in this folder…')).toBeVisible();
    await app.sheet.getByLabel('Open read-only').check();
    await app.isAccessible();
    await app.confirm();
    await app.sees('Read-only.');
  });
});

test('a chosen file that holds data is left untouched, and copied into a new pool', async ({ app, box }) => {
  const name = '<img src=x> R&D.txt';
  await box.sh('echo precious > "$1"', name);
  await app.answerDialog('showOpenDialog', { filePaths: [`${box.work}/${name}`] });
  await app.button('Choose files…').click();
  await app.sees(`${name} holds data, so it is left untouched`);
  await app.fill('Name', 'docs');
  await app.fill('File', `${box.work}/${name}`);
  await app.sees('holds other data');
  await expect(app.button('Create pool')).toBeDisabled();

  await app.fill('File', `${box.work}/<b>&.zpool`);
  await box.sh('mkdir -p $MNT/docs; touch $MNT/docs/obstacle');
  await app.button('Create pool').click();
  await app.sees('is not empty');
  expect(await box.sh('rm -r $MNT/docs; ls')).toBe(name);
  await app.confirm();
  await app.sees('<b>&.zpool');
  for (const folder of [box.work, `${box.mnt}/docs`])
    expect(readFileSync(`${folder}/${name}`, 'utf8')).toBe('precious\n');
});

test('a pool that another system left open is forced, and one that lacks a device says so', async ({ app, box }) => {
  await box.sh(`truncate -s 100M live x y; zpool create broken x y; zpool export broken; rm y
    host_id=/sys/module/spl/parameters/spl_hostid; ours=$(poolbar exec -- cat $host_id)
    echo 7 | poolbar exec -- tee $host_id; zpool create theirs live; echo $ours | poolbar exec -- tee $host_id
    cp live left-open; zpool destroy theirs; rm live`);
  await app.button('Open pool').click();
  await app.fill('Look in', box.work);
  await app.sheet.getByLabel(/^broken/).check();
  await app.sees('too many devices are missing');
  await expect(app.button('Open')).toBeDisabled();
  await app.sheet.getByLabel(/^theirs/).check();
  await app.sheet.getByLabel('Open read-only').uncheck();
  await app.sheet.getByLabel('Force it open').check();
  await app.confirm();
  expect(await box.sh('zpool list -Ho name')).toBe('theirs');
});

test('a real disk is only used after it may be erased', async ({ app, box, loop }) => {
  const disk = await loop.attach(box.file('disk.img'));
  await app.button('New pool').click();
  await app.sheet.getByLabel('Disks', { exact: true }).check();
  await app.sheet.getByLabel(`${disk} ·`).check();
  await expect(app.button('Create pool')).toBeDisabled();
  await app.sheet.getByLabel('Erase everything').check();
  await app.isAccessible();
  await app.confirm();
  expect(await box.sh('zpool status -P tank')).toContain(`${disk}p1`);
});

test('a mirror loses a member, and is repaired in the window with progress that moves', async ({
  app,
  box,
  desktop,
}) => {
  await test.step('lose a member', async () => {
    await box.sh(`truncate -s 512M a b; zpool create tank mirror a b; head -c 120M /dev/urandom > $MNT/tank/f; zpool offline -f tank b; rm b
      poolbar exec -- zinject -d $PWD/a -D 150:1 tank`);
    await app.sees('Degraded. b has failed or is missing');
    await expect.poll(() => desktop.tooltip()).toContain('needs attention');
    await app.isAccessible();
  });

  await test.step('replace it, slowly', async () => {
    await box.tune('zfs_scan_vdev_limit', 2 * MiB);
    await box.tune('zfs_resilver_min_time_ms', 500);
    await app.button('Replace b…').click();
    await app.confirm();

    const bar = app.page.getByRole('progressbar', { name: 'Progress of the resilver' });
    const percent = async () => Number(await bar.getAttribute('aria-valuenow'));
    await expect.poll(percent).toBeGreaterThan(0);
    const first = await percent();
    await app.sees(/Resilvering: \d+% · .*\/s · .* left/);
    await expect.poll(() => desktop.menu()).toMatch(/Resilvering: \d+%/);
    await expect.poll(percent).toBeGreaterThan(first);
  });

  await test.step('let the resilver finish', async () => {
    await box.sh('poolbar exec -- zinject -c all');
    await box.tune('zfs_scan_vdev_limit', 16 * MiB);
    await app.sees('Resilver finished');
    await app.sees('Healthy.');
    await expect.poll(() => box.attached()).toHaveLength(2);
  });
});

test('scrubs read correctly in every state, and damaged files are listed', async ({ app, box }) => {
  await box.sh('zpool create tank "$1"; head -c 4M /dev/urandom > "$MNT/tank/R&D é.jpg"; zpool sync', box.file('a'));
  await app.sees('Never scrubbed');
  await box.tune('zfs_scan_suspend_progress', 1);
  await box.sh('zpool scrub tank');
  await app.button('Pause scrub').click();
  await app.sees('Scrub paused at');
  await app.button('Resume scrub').click();
  await app.sees('Scrubbing');
  await app.button('Stop scrub').click();
  await app.sees('Scrub cancelled');
  await box.tune('zfs_scan_suspend_progress', 0);
  await app.button('Scrub now').click();
  await app.sees('found no errors');
  await box.sh(
    'poolbar exec -- zinject -t data -e checksum "$MNT/tank/R&D é.jpg"; zpool scrub -w tank; poolbar exec -- zinject -c all',
  );
  await app.sees(/Scrub finished.* with \d+ errors/);
  await expect(app.page.getByLabel('Damaged files')).toHaveText(`${box.mnt}/tank/R&D é.jpg`);
});

test('devices are attached, added, grown and taken out, and a pool is destroyed by name', async ({ app, box }) => {
  await box.sh('zpool create tank "$1"; zfs snapshot tank@only', box.file('a'));

  await test.step('grow, mirror and take offline', async () => {
    await app.choose('Manage a', 'Grow the file…');
    await app.fill('New size', '512 MB');
    await app.confirm();
    expect(statSync(`${box.work}/a`).size).toBe(512 * MiB);
    await app.choose('Manage a', 'Attach a mirror…');
    await app.confirm();
    await app.sees('Resilver finished');
    await app.choose('Manage a', 'Take offline…');
    await app.confirm();
    await app.button('Bring online').click();
    await app.sees('Healthy.');
  });

  await test.step('add a device in each role', async () => {
    for (const role of ['spare', 'log', 'cache', 'special']) {
      await app.button('Add devices…').click();
      await app.sheet.getByLabel('Use as').selectOption(role);
      await app.fill('File', `${box.work}/${role}`);
      if (role === 'special') {
        await expect(app.button('Add')).toBeDisabled();
        await app.sheet.getByLabel('Lower the pool’s redundancy').check();
      }
      await app.confirm();
    }
    expect(await box.sh('zpool status tank')).toMatch(/special.*logs.*cache.*spares/s);
  });

  await test.step('remove and detach', async () => {
    await app.choose('Manage special', 'Remove…');
    await app.confirm();
    await app.sees('Device removal finished');
    await app.choose('Manage tank-2.zpool', 'Detach…');
    await app.confirm();
  });

  await test.step('trim and checkpoint', async () => {
    await app.choose('More for tank', 'Trim');
    await app.sees('Trim finished');
    await app.choose('More for tank', 'Checkpoint…');
    await app.confirm();
    await app.button('Discard…').click();
    await app.confirm();
  });

  await test.step('destroy the pool', async () => {
    await app.choose('More for tank', 'Destroy…');
    await expect(app.sheet.getByLabel('What will be lost')).toContainText('tank@only');
    await expect(app.button('Destroy')).toBeDisabled();
    await app.fill('Type “tank” to confirm', 'tank');
    await app.isAccessible();
    await app.confirm();
    expect(await box.attached()).toEqual([]);
  });
});

test('a RAID-Z group is expanded', async ({ app, box }) => {
  await box.sh('truncate -s 128M a b c; zpool create wide raidz a b c');
  await app.choose('Manage RAID-Z1', 'Expand with a device…');
  await app.confirm();
  await app.sees('Expansion finished');
  expect(await box.attached()).toHaveLength(4);
});

test('a deleted file is told and saved while it is written, and a folder becomes a dataset', async ({
  app,
  box,
  desktop,
}) => {
  await box.sh('zpool create tank "$1"; mkdir $MNT/tank/Pictures; echo photo > $MNT/tank/Pictures/f', box.file('a'));

  await test.step('save the file', async () => {
    await app.sees('Healthy.');
    await box.sh('rm a');
    await app.sees('File gone.');
    await expect.poll(() => desktop.menu()).toContain('tank — File gone');
    await expect.poll(() => JSON.stringify(desktop.notifications)).toContain('A file of tank is gone');
    const writing = box.sh('head -c 20M /dev/urandom | tee copy > $MNT/tank/meanwhile');
    await app.button('Save it').click();
    await app.sees('Healthy.');
    await writing;
    await box.sh('zpool export tank; zpool import -d a tank; cmp copy $MNT/tank/meanwhile');
  });

  await test.step('move a folder in', async () => {
    await app.tab('Datasets');
    await app.button('New dataset…').click();
    await app.fill('Name', 'Pictures');
    await app.sees('Move the 1 item');
    await app.confirm();
    expect(await box.sh('cat $MNT/tank/Pictures/f; zfs unmount tank/Pictures; ls -A $MNT/tank/Pictures')).toBe('photo');
  });
});
