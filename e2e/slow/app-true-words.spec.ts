// What the window says about schedules, space, devices and trouble, each checked against what ZFS then does.
import { readFileSync } from 'node:fs';
import { parseSize } from '../../electron/common/input';
import { App, expect, test } from '../support/app';
import { MiB, sudo } from '../support/install';

test.describe.configure({ timeout: 240_000 });

/** As on a desktop without notifications, where every alert becomes a notice in the window. */
const withoutNotifications = (app: App): Promise<void> =>
  app.inMain(({ Notification }) => void (Notification.isSupported = () => false));

const notice = ({ page }: App, text: string) => page.locator('.notice', { hasText: text });
const scheduleSwitch = ({ page }: App) => page.getByRole('switch', { name: /^Automatic snapshots/ });

async function openFolder(app: App, name: string): Promise<void> {
  await app.tab('Overview');
  await app.tab('Snapshots');
  await app.file(name).dblclick();
}

for (const cause of ['a full disk', 'a disk that is unplugged']) {
  test(`a pool that ${cause} suspends says only that`, async ({ app, box, desktop, loop }) => {
    await box.sh(
      `mkdir small; ${sudo} mount -t tmpfs -o size=60M,uid=$UID small small; head -c 40M /dev/zero > small/ballast`,
    );
    box.afterTest(() => box.sh(`rm -f small/ballast; ${sudo} umount -l small`));
    const isFull = cause === 'a full disk';
    const device = isFull ? box.file('small/a') : await loop.attach(box.file('disk.img'));
    await box.sh('zpool create -f tank "$1"; head -c 30M /dev/urandom > data; zpool sync', device);
    await app.seesHealthy();
    await app.page.evaluate(() => {
      const { document, MutationObserver } = globalThis;
      globalThis.verdicts = new Set();
      const note = () => globalThis.verdicts.add(document.querySelector('.callout strong')?.textContent);
      new MutationObserver(note).observe(document.body, { subtree: true, childList: true, characterData: true });
    });

    if (!isFull) await box.sh(`cp disk.img drawer.img; truncate -s 0 disk.img; ${sudo} losetup -c ${device}`);
    const writing = box.attempt('dd if=data of=$MNT/tank/f bs=1M conv=fsync');
    try {
      await expect.poll(() => desktop.showing(), { timeout: 90_000 }).toContain('tank is suspended');
      await app.sees('Suspended.');
      await app.shoot('suspended');
      await expect(app.page.locator('body')).not.toContainText(/damage|Another failure/i);
    } finally {
      await (isFull ? box.sh('rm small/ballast; zpool clear tank') : loop.attach(`${box.work}/drawer.img`));
    }
    expect((await writing).status).toBe(0);
    await expect.poll(() => desktop.showing()).not.toContain('tank is suspended');
    await app.sees(/knows of no damage|Needs a scrub\./);
    await app.shoot('resumed');
    await box.sh('cmp data $MNT/tank/f; zpool scrub -w tank');
    await app.seesHealthy();
    expect(desktop.titles().join()).not.toMatch(/damaged|had errors/);
    expect(await app.page.evaluate(() => [...globalThis.verdicts])).not.toContain('Damaged.');
  });
}

test('the warnings about a device and a deleted file go with their causes', async ({ app, box, desktop }) => {
  await box.sh('truncate -s 128M a b; zpool create tank mirror a b');

  await test.step('a notification is taken back', async () => {
    await box.sh('zpool offline tank b');
    await expect.poll(() => desktop.showing()).toContain('tank is degraded');
    await app.button('Bring online').click();
    await expect.poll(() => desktop.showing()).not.toContain('tank is degraded');
  });

  await withoutNotifications(app);
  await test.step('a faulty device is replaced', async () => {
    await box.sh('zpool offline -f tank b');
    await expect(notice(app, 'tank is degraded')).toBeVisible();
    await app.button('Replace b…').click();
    await app.confirm();
    await app.seesHealthy();
    await expect(notice(app, 'degraded')).toHaveCount(0);
  });

  await test.step('a deleted file is saved', async () => {
    await box.sh('rm a');
    await expect(notice(app, 'A file of tank is gone')).toBeVisible();
    await app.button('Save it').click();
    await app.seesHealthy();
    await expect(app.page.locator('body')).not.toContainText('Save it now');
  });

  await test.step('a pool opens without a device, which then returns', async () => {
    const ask = (method) => app.page.evaluate((name) => globalThis.poolbar.call(name, {}), method);
    await ask('service.stop');
    await box.sh('mkdir drawer; mv a drawer');
    await ask('service.start');
    await expect(notice(app, 'opened without')).toBeVisible();
    await box.sh('mv drawer/a .; zpool online tank a');
    await app.seesHealthy();
    await expect(notice(app, 'less protected')).toHaveCount(0);
  });
});

test('little free space is put down to its cause, and the warning goes with it', async ({ app, box }) => {
  await withoutNotifications(app);
  const isHealthy = async () => {
    await app.seesHealthy();
    await expect(app.page.locator('.notice')).toHaveCount(0);
  };
  await box.sh('zpool create -O compression=off tank "$1"; zfs create tank/room', box.file('a'));

  for (const property of ['reservation', 'refreservation']) {
    await test.step(`a ${property}`, async () => {
      await box.sh(`zfs set ${property}=112M tank/room`);
      await app.sees(/Reserved\. Only .* because 112 MiB is reserved for tank\/room/);
      await expect(notice(app, 'The free space of tank is reserved')).toBeVisible();
      await expect(app.page.locator('body')).not.toContainText(/nearly full/i);
      await app.shoot('space-reserved');
      await app.button('Change the reservation…').click();
      await app.fill(property, '');
      await app.confirm();
      await isHealthy();
    });
  }

  await box.sh('poolbar exec -- dd if=/dev/zero of=$MNT/tank/f bs=1M count=19; zpool sync');
  for (const property of ['quota', 'refquota']) {
    await test.step(`a ${property}`, async () => {
      await box.sh(`zfs set ${property}=20M tank`);
      await app.sees(`because tank has a ${property} of 20 MiB`);
      await expect(app.button('Grow…')).toHaveCount(0);
      await app.shoot('space-quota');
      await app.button('Change the quota…').click();
      await app.fill(property, '');
      await app.confirm();
      await isHealthy();
    });
  }

  await test.step('files', async () => {
    await box.sh('poolbar exec -- dd if=/dev/zero of=$MNT/tank/g bs=1M count=93; zpool sync');
    await expect(notice(app, 'tank is nearly full')).toBeVisible();
    await box.sh('rm $MNT/tank/g; zpool sync');
    await isHealthy();
  });
});

test('the sheets say where a mirror and a mountpoint will be, and refuse too much memory', async ({ app, box }) => {
  await box.sh(`mkdir other; ${sudo} mount -t tmpfs -o size=1G,uid=$UID other other`);
  box.afterTest(() => box.sh(`${sudo} umount -l other`));
  await box.sh('zpool create tank "$1"; zfs create tank/x; echo here > $MNT/tank/x/f', box.file('a'));

  await test.step('a mirror', async () => {
    await app.button('Add a mirror…').click();
    await app.sees('That is on the same disk as a. If the disk fails, both are lost.');
    await expect(app.sheet).not.toContainText('survives');
    await app.shoot('mirror-same-disk');
    await app.fill('File', `${box.work}/other/b`);
    await expect(app.sheet).not.toContainText('same disk');
    await app.confirm();
    await app.sees('Any one disk can fail.');
    await app.choose('Manage b', 'Replace…');
    await app.sees('That is on the same disk as a.');
    await app.confirm();
    await app.sees('Survives 1 failure, but not the loss of a shared disk');
    await app.button('Add devices…').click();
    await app.button('Add a file').click();
    await app.sheet.getByText('These devices share a disk.').scrollIntoViewIfNeeded();
    await app.shoot('add-same-disk');
    await app.button('Cancel').click();
  });

  await test.step('a mountpoint', async () => {
    await app.choose('More for tank', 'Advanced', 'Properties');
    await app.page.getByLabel('Show the properties of').selectOption('tank/x');
    await app.button(`Edit mountpoint: ${box.mnt}/tank/x`).click();
    await app.fill('mountpoint', 'photos');
    await app.sees('Type a full path');
    await expect(app.button('Save')).toBeDisabled();
    await app.fill('mountpoint', '/media/photos');
    await app.sees(`Its files will be in ${box.mnt}/media/photos.`);
    await app.shoot('mountpoint');
    await app.isAccessible();
    await app.confirm();
    expect(readFileSync(`${box.mnt}/media/photos/f`, 'utf8')).toBe('here\n');
  });

  await test.step('memory', async () => {
    const { pid } = (await box.status()).vm;
    await app.go('Settings');
    await app.page.getByLabel('Memory').fill('900 TB');
    await app.sees('This computer can spare at most');
    await expect(app.button('Apply')).toBeDisabled();
    await app.shoot('settings-memory');
    const values = { memoryMb: 900 << 20, cpus: 2, mountRoot: null, mounts: 'auto' };
    const { failure } = await app.page.evaluate((wanted) => globalThis.poolbar.call('settings.set', wanted), values);
    expect(failure.message).toMatch(/can spare at most .* not 900 TiB/);
    expect([(await box.status()).vm.pid, await box.sh('ls $POOLBAR_STATE_DIR')]).toEqual([
      pid,
      expect.not.stringContaining('settings.json'),
    ]);
  });
});

test('a schedule keeps its settings while it is off, and says what it leaves out', async ({ app: first, box }) => {
  let app = first;
  const schedules = async () =>
    JSON.parse(await box.sh('poolbar schedule list --json')).map((each) => ({ ...each, lastRun: 0 }));
  const oldSnapshots = () => box.sh('zfs list -Ht snapshot -o name | grep -c @auto-2020');
  await box.sh(`truncate -s 256M a; zpool create tank a; zfs create tank/cache; zfs create tank/docs; zfs create tank/own
    zfs create -o com.sun:auto-snapshot=false tank/scratch
    for day in 1 2 3; do zfs snapshot -o poolbar:periods=yearly {tank,tank/own}@auto-2020-01-0$day-000000Z; done
    poolbar schedule set tank --yearly 9 --recursive --exclude tank/cache --skip-unchanged --thin-above 95 --after true
    poolbar schedule run`);
  const before = await schedules();

  await test.step('the datasets that it leaves out', async () => {
    await app.sees('Taken every year, but not of tank/cache, tank/scratch.');
    await app.shoot('schedule-partial');
    await openFolder(app, 'docs');
    await app.sees('Automatic, with tank');
    for (const name of ['cache', 'scratch']) {
      await openFolder(app, name);
      await app.sees('It gets none');
      await expect(scheduleSwitch(app)).not.toBeChecked();
      expect(await box.sh(`zfs list -Ht snapshot tank/${name}`)).toBe('');
    }
    await app.shoot('schedule-left-out');
    await app.isAccessible();
  });

  await test.step('off, a restart, and on again', async () => {
    await app.tab('Overview');
    await app.tab('Snapshots');
    await scheduleSwitch(app).click();
    await expect(scheduleSwitch(app)).not.toBeChecked();
    expect(await schedules()).toEqual([]);
    await app.kill();
    app = await App.launch(box);
    await app.sees('Not taken automatically');
    await app.tab('Snapshots');
    await scheduleSwitch(app).click();
    await expect(scheduleSwitch(app)).toBeChecked();
    await box.sh('poolbar schedule run');
    expect([await schedules(), await oldSnapshots()]).toEqual([before, '6']);
  });

  await test.step('one that is off is not pruned by the shorter counts of the schedule above', async () => {
    await box.sh('poolbar schedule set tank/own --yearly 9');
    await openFolder(app, 'own');
    await expect(scheduleSwitch(app)).toBeChecked();
    await scheduleSwitch(app).click();
    await expect(scheduleSwitch(app)).not.toBeChecked();
    await box.sh('poolbar schedule set tank --yearly 1; poolbar schedule run');
    // The pool's own three come down to one, and the three of tank/own stay.
    expect(await oldSnapshots()).toBe('4');
    await box.sh('poolbar schedule set tank/own --daily 2');
    expect((await schedules()).at(-1)).toMatchObject({ dataset: 'tank/own', keep: { yearly: 9, daily: 2 } });
  });

  await test.step('with every count at 0 it shows as off, and still scrubs', async () => {
    await app.tab('Overview');
    await app.tab('Snapshots');
    await app.button('Edit the schedule').click();
    await app.fill('Yearly', '0');
    await app.sheet.getByLabel('Scrub the pool').selectOption('weekly');
    await app.sees('no snapshots are taken');
    await app.shoot('schedule-zero');
    await app.confirm();
    await expect(scheduleSwitch(app)).not.toBeChecked();
    await expect.poll(() => box.sh('zpool status tank')).toContain('scrub repaired');
    await scheduleSwitch(app).click();
    await app.sheet.or(scheduleSwitch(app).and(app.page.locator(':checked'))).waitFor();
    if (await app.sheet.count()) await app.confirm();
    expect((await schedules()).at(-1)).toMatchObject({
      keep: { hourly: 24 },
      exclude: ['tank/cache'],
      scrub: 'weekly',
    });
  });
});

test('Grow says what a size will give, and ZFS agrees', async ({ app, box }) => {
  const available = async (pool) => Number(await box.sh(`zpool sync ${pool}; zfs get -Hpo value available ${pool}`));
  const growTo = async (pool, size) => {
    const before = await available(pool);
    await app.fill('New size', size);
    const forecast = app.sheet.getByText(/gains about/);
    const { bytes } = parseSize(/about (.*) of/.exec(await forecast.innerText())[1]);
    await app.shoot(`grow-${pool}`);
    await app.confirm();
    const gained = (await available(pool)) - before;
    expect(gained).toBeGreaterThan(0);
    expect(Math.abs(gained - bytes)).toBeLessThan(MiB / 2 + bytes / 100);
  };
  await box.sh(`truncate -s 256M a x y z; truncate -s 20500M m n
    zpool create one a; zpool create wide raidz x y z; zpool create pair mirror m n`);

  await test.step('one file', async () => {
    await app.go('one');
    await app.button('Grow…').click();
    await app.fill('New size', '260 MiB');
    await app.sees(/gives no more space.*16 MiB.*261 MiB/);
    await expect(app.button('Grow')).toBeDisabled();
    await app.shoot('grow-refused');
    await app.isAccessible();
    await app.fill('New size', '1 GiB');
    await growTo('one', '300 MiB');
  });

  await test.step('RAID-Z, to so many metaslabs that one goes to the log', async () => {
    await app.go('wide');
    await app.button('Grow…').click();
    await growTo('wide', '2 GiB');
  });

  await test.step('a mirror, one file at a time', async () => {
    await app.go('pair');
    await app.choose('Manage m', 'Grow the file…');
    await app.fill('New size', '20.4 GiB');
    await app.sees('gives no more space');
    await app.fill('New size', '21 GiB');
    await app.sees('gains nothing yet');
    await app.confirm();
    await app.choose('Manage n', 'Grow the file…');
    await growTo('pair', '21 GiB');
  });
});
