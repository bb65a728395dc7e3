import { existsSync, readFileSync } from 'node:fs';
import { App, expect, test } from './support/app';
import { DEFAULT_PROCESSORS } from './support/fixtures';
import { startKeyring } from './support/keyring';

test('datasets are made, limited, renamed, locked and destroyed', async ({ app, box }) => {
  await box.sh('zpool create tank "$1"', box.file('a'));

  await test.step('make an encrypted dataset', async () => {
    await app.tab('Datasets');
    await app.button('New dataset…').click();
    await app.fill('Name', '<img src=x>');
    await app.sees('ZFS names can’t contain “<”');
    await app.fill('Name', '  my safe ');
    await app.sheet.getByLabel('Encrypt').check();
    for (const field of ['Passphrase', 'Again']) await app.fill(field, 'first secret');
    await expect(app.sheet.getByLabel('keychain')).toHaveCount(0);
    await app.confirm();
    await box.sh('echo x > "$MNT/tank/my safe/f"');
    await app.isAccessible();
  });

  await test.step('limit and rename it', async () => {
    await app.choose('Manage tank/my safe', 'Quota and compression…');
    await app.fill('Quota', '50 MB');
    await app.fill('Reservation', '1,5 M');
    await app.sheet.getByLabel('Compression').selectOption('zstd');
    await app.confirm();
    await app.choose('Manage tank/my safe', 'Rename…');
    await app.fill('New name', 'vault');
    await app.confirm();
    expect(await box.sh('zfs get -Ho value quota,reservation,compression tank/vault | xargs')).toBe('50M 1.50M zstd');
  });

  await test.step('change its passphrase, lock and unlock it', async () => {
    await app.choose('Manage tank/vault', 'Change passphrase…');
    for (const field of ['Passphrase', 'Again']) await app.fill(field, 'second secret');
    await app.confirm();
    await app.choose('Manage tank/vault', 'Lock');
    await app.sees('Locked');
    expect(existsSync(`${box.mnt}/tank/vault/f`)).toBe(false);
    await app.choose('Manage tank/vault', 'Unlock…');
    await app.fill('Passphrase', 'first secret');
    await app.button('Unlock').click();
    await app.sees('not the right one');
    await app.fill('Passphrase', 'second secret');
    await app.confirm();
    expect(
      await box.sh(
        'cat $MNT/tank/vault/f; zpool history | grep -c secret; grep -rlF " secret" $POOLBAR_STATE_DIR'.replaceAll(
          ';',
          ' || :;',
        ) + ' || :',
      ),
    ).toBe('x\n0');
  });

  await test.step('unmount, mount and destroy it', async () => {
    await app.choose('Manage tank/vault', 'Unmount');
    await app.sees('Not mounted');
    await app.choose('Manage tank/vault', 'Mount');
    await expect.poll(() => existsSync(`${box.mnt}/tank/vault/f`)).toBe(true);
    await app.choose('Manage tank/vault', 'Destroy…');
    await app.confirm();
    expect(await box.sh('zfs list -Ho name')).toBe('tank');
  });

  await test.step('the activity shows it', async () => {
    await app.go('Activity');
    await app.sees('Rename tank/my safe');
    await app.isAccessible();
    await app.tab('Pool history');
    await app.sees('zfs rename tank/my safe tank/vault');
    await app.isAccessible();
  });
});

test('a passphrase in a real keychain unlocks the pool when it opens', async ({ box, desktop }) => {
  await box.sh('echo secret-words | zpool create -O encryption=on -O keyformat=passphrase safe "$1"', box.file('a'));
  await box.sh('touch $MNT/safe/f; zfs unmount -u safe');
  await startKeyring(box);
  const app = await App.launch(box, ['--password-store=gnome-libsecret']);
  await desktop.click(/^safe — Locked.* > Unlock/);
  await app.fill('Passphrase', 'secret-words');
  await app.sheet.getByLabel('keychain').check();
  await app.confirm();
  expect(readFileSync(`${box.state}/keychain.json`, 'utf8')).not.toContain('secret-words');
  await app.choose('More for safe', 'Eject');
  await app.sees('Drop a file');
  await box.sh('zpool import safe');
  await expect.poll(() => existsSync(`${box.mnt}/safe/f`)).toBe(true);
});

test('properties have their editors, and each one that ZFS has is explained', async ({ app, box }) => {
  await box.sh('zpool create -o feature@longname=disabled tank "$1"; zfs create tank/x', box.file('a'));
  const unexplained = app.page.locator('.property:has(div > small:empty) strong');

  await test.step('of a pool', async () => {
    await app.choose('More for tank', 'Advanced', 'Properties');
    await app.page.getByRole('switch', { name: 'autotrim' }).click();
    await expect(app.page.getByRole('switch', { name: 'autotrim' })).toBeChecked();
    expect(await unexplained.allTextContents()).toEqual([]);
    await app.isAccessible();
    await app.page.getByLabel('Search properties').fill('longname');
    await app.button('Enable longname').click();
    await app.sees(/can’t be undone.* shuts out OpenZFS 2\.2, /);
    await app.confirm();
    await app.page.getByLabel('Search properties').fill('');
  });

  await test.step('of a dataset', async () => {
    await app.page.getByLabel('Show the properties of').selectOption('tank/x');
    await app.button('Edit recordsize: 128 KiB').click();
    expect(await unexplained.allTextContents()).toEqual([]);
    await app.sheet.getByRole('combobox').selectOption({ label: '1 MiB' });
    await app.confirm();
    await app.button(`Edit mountpoint: ${box.mnt}/tank/x`).click();
    await app.fill('mountpoint', `${box.mnt}/moved`);
    await app.confirm();
    await app.button('User property…').click();
    await app.fill('Name', 'home:note');
    await app.fill('Value', '<img src=x> R&D 😀');
    await app.confirm();
    await app.sees('<img src=x> R&D 😀');
    expect(
      await box.sh('zfs get -Ho value recordsize,mountpoint tank/x; zpool get -Ho value feature@longname tank'),
    ).toBe(`1M\n${box.mnt}/moved\nenabled`);
    await app.button('Inherit recordsize').click();
    await expect(app.button('Edit recordsize: 128 KiB')).toBeVisible();
  });
});

test('the terminal runs zpool, resizes, copies, pastes and takes Ctrl-C', async ({ app, box }) => {
  await box.sh('zpool create tank "$1"', box.file('a'));
  const { keyboard } = app.page;
  await app.choose('More for tank', 'Advanced', 'Terminal');
  await app.sees(/[#$]\s/);
  await keyboard.type('command -v zpool; zpool iostat 1\n');
  await app.sees(new RegExp(`${box.state}/bin/zpool.*bandwidth`));
  await keyboard.press('Control+C');
  await app.inMain(({ clipboard }) => clipboard.writeText('echo "wide $((COLUMNS > 125))" pasted$((6 * 7))'));
  await app.inMain(({ BrowserWindow }) => BrowserWindow.getAllWindows()[0].setSize(1400, 800));
  await expect
    .poll(() => app.page.locator('.xterm-screen').evaluate((screen) => screen.clientWidth))
    .toBeGreaterThan(1050);
  await keyboard.press('Control+Shift+V');
  await app.sees('6 * 7');
  await keyboard.press('Enter');
  await app.sees('wide 1 pasted42');
  const line = await app.page.locator('.xterm-rows > div', { hasText: 'pasted42' }).boundingBox();
  await app.page.mouse.dblclick(line.x + 80, line.y + 5);
  await keyboard.press('Control+Shift+C');
  await expect.poll(() => app.inMain(({ clipboard }) => clipboard.readText())).toBe('pasted42');
  await app.isAccessible();
});

test('settings take effect', async ({ newInstall }) => {
  const own = newInstall({ ...DEFAULT_PROCESSORS, POOLBAR_MOUNT_ROOT: '' });
  await own.sh(
    'mkdir -m 700 $POOLBAR_STATE_DIR; echo "{\\"version\\": 1, \\"mountRoot\\": \\"$MNT\\"}" > $POOLBAR_STATE_DIR/settings.json',
  );
  const app = await App.launch(own);
  await own.sh('zpool create tank "$1"; touch $MNT/tank/f', own.file('a'));

  await test.step('memory, processors and the mount root', async () => {
    await app.go('Settings');
    await app.page.getByLabel('Memory').fill('768 MB');
    await app.page.getByLabel('Processors').selectOption('1');
    await app.page.getByLabel('Pools appear in', { exact: true }).fill('~/My Pools');
    await app.isAccessible();
    await app.button('Apply').click();
    await expect(app.page.locator('body')).toContainText('The settings are in effect', { timeout: 120_000 });
    expect(await own.sh('ls "$1/My Pools/tank"; poolbar exec -- nproc', own.home)).toBe('f\n1');
  });

  await test.step('the login item, the commands and the logs', async () => {
    await app.page.getByRole('switch', { name: 'Open at login' }).click();
    await app.button('Install commands').click();
    await expect(app.button('Remove commands')).toBeVisible();
    expect(
      await own.sh('"$1/.local/bin/zpool" list -Ho name; cat "$1/.config/autostart/poolbar.desktop"', own.home),
    ).toMatch(/^tank\n.*Exec=.*--hidden/s);
    await app.button('Open logs').click();
    await expect.poll(() => own.sh('cat "$1/opened" || :', own.home)).toContain('state/logs');
  });
});
