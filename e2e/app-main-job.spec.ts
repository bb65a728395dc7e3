import { once } from 'node:events';
import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { App, expect, test } from './support/app';

test('a dropped file becomes a mounted pool, and the tray snapshots it', async ({ newInstall, desktop }) => {
  const own = newInstall();
  const app = await App.launch(own);
  const folder = `${own.mnt}/Photos-ete`;

  await test.step('make the pool', async () => {
    await app.sees('What would you like to do?');
    await app.drop(own.file('Mes données/Photos été.zpool', 2 ** 30));
    await expect(app.sheet.getByLabel('Name')).toHaveValue('Photos-ete', { timeout: 120_000 });
    await app.isAccessible();
    await app.confirm();
    await app.seesHealthy();
    await app.isAccessible();
  });

  await test.step('take a snapshot from the tray', async () => {
    writeFileSync(`${folder}/note.txt`, 'old');
    await desktop.click(/^Photos-ete — No backup.* > Snapshot now/);
    await expect.poll(() => own.sh('zfs list -Ht snapshot -o name')).toMatch(/^Photos-ete@\d{4}-/);
    const label = await own.sh('zfs list -Ht snapshot -o name | cut -d@ -f2');
    writeFileSync(`${folder}/note.txt`, 'new');
    expect(readFileSync(`${folder}/.zfs/snapshot/${label}/note.txt`, 'utf8')).toBe('old');
    await app.tab('Snapshots');
    await expect(app.moment('Manual')).toBeVisible();
  });

  await test.step('the page has only the bridge', async () => {
    expect(await app.page.evaluate(() => [typeof require, typeof process, Object.keys(window.poolbar)])).toEqual([
      'undefined',
      'undefined',
      ['call', 'listen', 'pathOf'],
    ]);
  });

  await test.step('quit', async () => {
    const exited = once(app.process, 'exit');
    await desktop.click(/^Quit$/);
    expect(await exited).toEqual([0, null]);
    expect([existsSync(folder), (await own.status()).vm.state]).toEqual([false, 'stopped']);
  });
});

test('the app takes over from the shell without unmounting, and follows it', async ({ box, desktop }) => {
  await box.sh('zpool create tank "$1"; echo kept > $MNT/tank/f', box.file('a'));
  const [{ vm }, { dev }] = [await box.status(), statSync(`${box.mnt}/tank`)];
  const app = await App.launch(box);
  await app.seesHealthy();
  expect([(await box.status()).vm.pid, statSync(`${box.mnt}/tank`).dev]).toEqual([vm.pid, dev]);

  await box.sh('zpool create my_second "$1"', box.file('b'));
  await app.sees('my_second');
  await expect.poll(() => desktop.menu()).toContain('my_second — No backup');
  await box.sh('poolbar stop');
  await app.sees('ZFS is stopped');
  await expect(app.page.getByRole('navigation')).toContainText(/my_second\s*Stopped\s*tank\s*Stopped/);
  await expect(app.button('Make a pool')).toHaveCount(0);
  await app.shoot('stopped');
  await expect.poll(() => desktop.menu()).toMatch(/^Start$/m);
  expect((await box.status()).vm.state).toBe('stopped');
  await app.button('Start').click();
  await app.seesHealthy();
  await app.kill();
  expect(readFileSync(`${box.mnt}/tank/f`, 'utf8')).toBe('kept\n');
});

test('the tray mounts, opens, scrubs and ejects with the window closed', async ({ app, box, desktop }) => {
  await box.sh('zpool create tank "$1"', box.file('a'));
  await app.inMain(({ BrowserWindow }) => BrowserWindow.getAllWindows()[0].close());
  await expect.poll(() => app.isVisible()).toBe(false);

  await test.step('mount, open and scrub', async () => {
    await box.sh('zfs unmount tank');
    await expect.poll(() => existsSync(`${box.mnt}/tank`)).toBe(false);
    await desktop.click(/tank.* > Mount/);
    await desktop.click(/tank.* > Open folder/);
    await expect.poll(() => box.sh('cat ../home/opened || :')).toContain(`${box.mnt}/tank`);
    await desktop.click(/tank.* > Scrub/);
    await expect.poll(() => box.sh('zpool status tank')).toContain('scrub repaired');
    await expect.poll(() => desktop.tooltip()).toContain('not everything is safely backed up');
  });

  await test.step('a folder in use is asked about', async () => {
    const holder = box.spawn('bash', [
      '-c',
      'cp "$(command -v sleep)" "$0" && cd "$MNT/tank" && exec "$0" 100',
      `${box.work}/R&D <b>`,
    ]);
    await expect.poll(() => box.sh(`ps -o comm= -p ${holder.pid}`)).toBe('R&D <b>');
    await app.answerDialog('showMessageBox', { response: 1 });
    await desktop.click(/^Quit$/);
    await expect.poll(() => app.inMain(() => globalThis.lastDialog?.message)).toContain(`R&D <b> (${holder.pid})`);
    await app.answerDialog('showMessageBox', { response: 2 });
    await desktop.click(/tank.* > Eject/);
    await expect.poll(() => desktop.menu()).toContain('No pool is open');
    holder.kill();
    expect(await app.isVisible()).toBe(false);
  });

  await test.step('a file brings the window back', async () => {
    await box.sh('poolbar app a');
    await expect.poll(() => app.isVisible()).toBe(true);
    await app.seesHealthy();
  });
});

test('the main job works by keyboard alone', async ({ app, box }) => {
  const { keyboard } = app.page;
  const reach = async (target) => {
    await expect(target).toBeEnabled();
    for (
      let presses = 0;
      presses < 40 && !(await target.evaluate((each) => each === document.activeElement));
      presses++
    ) {
      await keyboard.press('Tab');
    }
    await expect(target).toBeFocused();
  };
  await app.isAccessible();
  await reach(app.button('Make a pool'));
  await keyboard.press('Enter');
  for (const [label, text] of [
    ['Name', ' keys '],
    ['File', `"file://${box.work}/key%20s.zpool"`],
    ['Size', '1,5 gb'],
  ]) {
    await reach(app.sheet.getByLabel(label, { exact: true }));
    await keyboard.press('ControlOrMeta+A');
    await keyboard.type(text);
  }
  await app.sees('1.5 GiB (1,610,612,736 bytes)');
  await reach(app.button('Create pool'));
  await keyboard.press('Enter');
  // The pool shows behind the sheet while that still keeps the focus.
  await expect(app.sheet).toHaveCount(0);
  await reach(app.button('Snapshot now'));
  await keyboard.press('Enter');
  await app.sees('Took the snapshot');
  expect(await box.sh('zfs list -Ht snapshot -o name; wc -c < "key s.zpool"')).toMatch(/^keys@.*\n *1610612736$/);
});
