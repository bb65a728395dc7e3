import { randomUUID } from 'node:crypto';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { App, expect, test } from './support/app';
import { MiB } from './support/install';
import { waitForExit } from './support/processes';

const goToSleep = (app) => app.inMain(({ powerMonitor }) => powerMonitor.emit('suspend'));

test('overwritten bytes are repaired and told of once, and a spare takes over', async ({ app, box, desktop }) => {
  const titles = () => desktop.titles();

  await test.step('a scrub repairs one side of a mirror', async () => {
    await box.sh(`truncate -s 128M a 'R&D <b>' c; zpool create tank mirror a 'R&D <b>'; head -c 8M /dev/urandom | tee data > $MNT/tank/f
      zpool export tank; dd if=/dev/urandom of='R&D <b>' bs=1M seek=5 count=110 conv=notrunc; zpool import tank; cmp data $MNT/tank/f; zpool scrub -w tank`);
    await expect.poll(titles).toContain('The scrub of tank is done');
    await expect.poll(() => titles().filter((title) => /had errors|is degraded/.test(title)).length).toBeGreaterThan(0);
  });

  await test.step('the spare replaces it', async () => {
    // With the spare there from the start, ZED could begin a resilver, and ZFS would refuse the scrub.
    await box.sh(`zpool add tank spare c; zpool offline -f tank 'R&D <b>'`);
    await expect.poll(titles).toContain('A spare took over in tank');
    expect(titles().filter((title) => /had errors/.test(title)).length).toBeLessThanOrEqual(1);
    expect(desktop.notifications.map(({ title, body }) => title + body).join()).toMatch(
      /R&D <b> in tank had|R&amp;D &lt;b&gt;/,
    );
    expect(await box.sh('cmp data $MNT/tank/f; zpool status tank')).toContain('No known data errors');
  });

  await test.step('the window lists the event', async () => {
    await app.go('Activity');
    await app.tab('Events');
    await app.page.getByLabel('Severity').selectOption('warning');
    await app.isAccessible();
    await app.page
      .getByRole('button', { name: /R&D <b> is now faulted/ })
      .first()
      .click();
    await app.sees('vdev_laststate');
  });
});

test('a pool that snapshots fill says so', async ({ app, box, desktop }) => {
  await box.sh(
    'truncate -s 128M a; zpool create tank a; poolbar exec -- dd if=/dev/urandom of=$MNT/tank/f bs=1M count=52; zfs snapshot tank@big; rm $MNT/tank/f; zpool sync',
  );
  await expect.poll(() => desktop.titles()).toContain('tank is nearly full');
  await app.button('Free up space…').click();
  await app.sheet.getByRole('button', { name: /^Free 52/ }).click();
  await app.sees(/It frees 52/);
  await app.confirm();
  await app.sees('No backup ·');
});

test('what was written is on the device before sleep may begin', async ({ box, desktop }) => {
  const device = box.file('a', 64 * MiB);
  const text = randomUUID();
  // Stands in for systemd: notes what the device holds at the moment when sleep is allowed.
  const inhibit = `#!/bin/sh\necho "$1 $2" >> "$HOME/asked"; cat; grep -ac ${text} ${device} > "$HOME/at-sleep"\n`;
  writeFileSync(`${box.bin}/systemd-inhibit`, inhibit, { mode: 0o755 });
  box.afterTest(() => rmSync(`${box.bin}/systemd-inhibit`));
  const app = await App.launch(box);
  const isOnDevice = () => readFileSync(device).includes(text);

  await test.step('a write without fsync stays in memory', async () => {
    await box.tune('zfs_txg_timeout', 3600);
    await box.sh('zpool create -O compression=off tank "$1"', device);
    await app.seesHealthy();
    // The new timeout counts from the next transaction group.
    await box.sh('zpool sync tank; echo "$1" > $MNT/tank/f', text);
    expect(await box.sh('poolbar exec -- cat $MNT/tank/f')).toBe(text);
    expect(isOnDevice()).toBe(false);
  });

  await test.step('sleep puts it on the device', async () => {
    await goToSleep(app);
    await expect.poll(() => box.sh('cat ~/at-sleep || :')).toMatch(/^\d/);
    expect(await box.sh('cat ~/at-sleep')).not.toBe('0');
    expect(desktop.titles()).not.toContain('Pools were not synced before sleep');
    await app.inMain(({ powerMonitor }) => powerMonitor.emit('resume'));
    await expect.poll(() => box.sh('grep -cx -e "--what=sleep --mode=delay" ~/asked')).toBe('2');
  });
});

test('a sync that fails before sleep is told of', async ({ app, box, desktop }) => {
  await box.sh('zpool create tank "$1"', box.file('a'));
  await app.seesHealthy();
  await box.shadowInGuest(
    'zpool',
    `if [ "$1" = sync ]; then echo "cannot sync 'tank': I/O error" >&2; exit 1; fi; exec /usr/sbin/zpool "$@"`,
  );
  await goToSleep(app);
  await expect.poll(() => desktop.titles()).toContain('Pools were not synced before sleep');
});

test('an error from the tray is shown in the window, which needs no notification', async ({ app, box, desktop }) => {
  await box.sh('zpool create tank "$1"', box.file('a'));
  await box.shadowInGuest(
    'zpool',
    `if [ "$1" = scrub ]; then echo "cannot scrub tank: I/O error" >&2; exit 1; fi; exec /usr/sbin/zpool "$@"`,
  );
  await app.inMain(({ BrowserWindow }) => BrowserWindow.getAllWindows()[0].hide());
  await desktop.click(/^tank.* > Scrub$/);
  await app.sees('I/O error');
  expect(await app.isVisible()).toBe(true);
});

test('SIGTERM makes the app unmount, export and power off', async ({ newInstall, desktop }) => {
  const own = newInstall();
  await own.sh('zpool create tank "$1"; poolbar app', own.file('a'));
  await expect.poll(() => desktop.menu().catch(() => '')).toContain('tank — No backup');
  const pid = await own.sh('lsof -t $POOLBAR_STATE_DIR/run/owner.lock | head -n 1');
  process.kill(Number(pid), 'SIGTERM');
  await waitForExit((each) => each.pid === Number(pid));
  expect([existsSync(`${own.mnt}/tank`), (await own.status()).vm.state]).toEqual([false, 'stopped']);
});

test('several notices fold into one line, and like events share a row', async ({ app, box }) => {
  const notice = app.page.locator('.notice');
  await box.sh(`truncate -s 128M a; zpool create tank a; for round in 1 2; do zpool export tank; zpool import tank; done
    for name in one two; do mkdir $MNT/tank/$name; touch $MNT/tank/$name/f; zfs create tank/over-$name; done`);
  await app.go('Activity');
  await app.tab('Events');
  await expect(app.page.getByRole('button', { name: /^The pool was closed/ })).toHaveText(/2 times/);

  for (const name of ['one', 'two']) {
    const values = { mountpoint: `/tank/${name}` };
    await box.request('action.run', { kind: 'setProperties', scope: 'dataset', target: `tank/over-${name}`, values });
  }
  await expect(notice).toHaveText(/^tank\/over-two now hides[^\n]*\s1 more$/, { useInnerText: true });
  await app.shoot('notices-folded');
  await app.button('1 more').click();
  await expect(notice.getByRole('listitem')).toHaveText([/over-two/, /over-one/]);
  await app.isAccessible();
  await app.shoot('notices-open');
  await app.button('Dismiss').first().click();
  await expect(notice).toHaveText(/^tank\/over-one now hides/);

  await app.page.clock.setFixedTime(Date.now() + 3 * 3_600_000);
  await app.tab('Tasks');
  await expect(notice).toContainText('3 hours ago');
});
