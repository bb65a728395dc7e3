import { existsSync, readFileSync } from 'node:fs';
import { expect, test } from './support/app';

test('overwritten bytes are repaired and told of once, and a spare takes over', async ({ app, box, desktop }) => {
  const titles = () => desktop.notifications.map(({ title }) => title);
  await box.sh(`truncate -s 128M a 'R&D <b>' c; zpool create tank mirror a 'R&D <b>' spare c; head -c 8M /dev/urandom | tee data > $MNT/tank/f
    zpool export tank; dd if=/dev/urandom of='R&D <b>' bs=1M seek=5 count=110 conv=notrunc; zpool import tank; cmp data $MNT/tank/f; zpool scrub -w tank`);
  await expect.poll(titles).toContain('The scrub of tank is done');
  await expect.poll(() => titles().filter((title) => /had errors|is degraded/.test(title)).length).toBeGreaterThan(0);
  await box.sh(`zpool offline -f tank 'R&D <b>'`);
  await expect.poll(titles).toContain('A spare took over in tank');
  expect(titles().filter((title) => /had errors/.test(title)).length).toBeLessThanOrEqual(1);
  expect(desktop.notifications.map(({ title, body }) => title + body).join()).toMatch(
    /R&D <b> in tank had|R&amp;D &lt;b&gt;/,
  );
  expect(await box.sh('cmp data $MNT/tank/f; zpool status tank')).toContain('No known data errors');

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

test('a pool that snapshots fill says so, and pools are synced before sleep', async ({ app, box, desktop }) => {
  await box.sh(
    'truncate -s 128M a; zpool create tank a; poolbar exec -- dd if=/dev/urandom of=$MNT/tank/f bs=1M count=52; zfs snapshot tank@big; rm $MNT/tank/f',
  );
  await app.electron.evaluate(({ powerMonitor }) => powerMonitor.emit('suspend'));
  await expect.poll(() => readFileSync(`${box.state}/logs/service.log`, 'utf8')).toContain('Synced for sleep');
  await expect.poll(() => desktop.notifications.map(({ title }) => title)).toContain('tank is nearly full');
  await app.button('Review snapshots').click();
  await app.choose('Manage big', 'Destroy…');
  await app.sees(/It frees 52/);
  await app.confirm();
  await app.sees('Healthy ·');
});

test('SIGTERM makes the app unmount, export and power off', async ({ newInstall, desktop }) => {
  const own = newInstall();
  desktop.item = null;
  await own.sh('zpool create tank "$1"; poolbar app', own.file('a'));
  await expect.poll(() => desktop.menu().catch(() => '')).toContain('tank — Healthy');
  const pid = await own.sh('lsof -t $POOLBAR_STATE_DIR/run/owner.lock | head -n 1');
  process.kill(Number(pid), 'SIGTERM');
  await expect.poll(() => own.sh(`ps -o stat= -p ${pid} | grep -v Z || :`)).toBe('');
  expect([existsSync(`${own.mnt}/tank`), (await own.status()).vm.state]).toEqual([false, 'stopped']);
});
