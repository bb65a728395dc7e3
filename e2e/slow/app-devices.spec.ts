import { statSync } from 'node:fs';
import { expect, test } from '../support/app';
import { MiB } from '../support/install';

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
    await app.seesHealthy();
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
    await app.seesHealthy();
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
    await app.choose('More for tank', 'Advanced', 'Trim');
    await app.sees('Trim finished');
    await app.choose('More for tank', 'Advanced', 'Checkpoint…');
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
