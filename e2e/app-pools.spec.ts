import { readFileSync } from 'node:fs';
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
    await app.sheet.getByText('Advanced').click();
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
  await app.sees('Later changes to the originals are not followed');
  await app.button('Copy once…').click();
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
  await app.button('Open a disk or pool').click();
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
  await app.button('Make a pool').click();
  await app.sheet.getByLabel('Disks', { exact: true }).check();
  await app.sheet.getByLabel(`${disk} ·`).check();
  await expect(app.button('Create pool')).toBeDisabled();
  await app.sheet.getByLabel('Erase everything').check();
  await app.isAccessible();
  await app.confirm();
  expect(await box.sh('zpool status -P tank')).toContain(`${disk}p1`);
});

test('a deleted file is told and saved while it is written, and a folder becomes a dataset', async ({
  app,
  box,
  desktop,
}) => {
  await box.sh('zpool create tank "$1"; mkdir $MNT/tank/Pictures; echo photo > $MNT/tank/Pictures/f', box.file('a'));

  await test.step('save the file', async () => {
    await app.seesHealthy();
    await box.sh('rm a');
    await app.sees('File gone.');
    await expect.poll(() => desktop.menu()).toContain('tank — File gone');
    await expect.poll(() => JSON.stringify(desktop.notifications)).toContain('A file of tank is gone');
    const writing = box.sh('head -c 20M /dev/urandom | tee copy > $MNT/tank/meanwhile');
    await app.button('Save it').click();
    await app.seesHealthy();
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
