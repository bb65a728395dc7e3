// The Protect folders sheet, dropping, and a new computer, away from the shortest way through them.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { App, expect, test } from '../support/app';
import { plugInDrive } from '../support/drive';
import { sudo } from '../support/install';

test.describe.configure({ timeout: 360_000 });

const verdictOf = ({ page }: App) => page.getByRole('region', { name: 'Verdict' });
const sidebarOf = ({ page }: App) => page.getByRole('navigation');

async function chooseDrive(app: App, folder: string): Promise<void> {
  await app.answerDialog('showOpenDialog', { filePaths: [folder] });
  await app.button('Choose a drive…').click();
}

test('the sheet says what is wrong with a drive, and uses a backup pool again', async ({ app, box, desktop, loop }) => {
  const tiny = await plugInDrive(box, 'Tiny', '100M');
  const shelf = `/media/${basename(box.folder)}`;
  const drive = `${shelf}/My Passport`;
  await box.sh('mkfs.ext4 -q "$1"', box.file('drive.img', 2 ** 30));
  const device = await loop.attach(`${box.work}/drive.img`);
  await box.sh(
    `${sudo} mkdir -p "$2"; cd; mkdir Documents Music; echo a > Documents/a.txt; echo b > Documents/b.iso; echo c > Music/c`,
    device,
    drive,
  );
  const plugIn = () => box.sh(`${sudo} mount "$1" "$2"; ${sudo} chown $UID "$2"`, device, drive);
  box.afterTest(() => box.sh(`${sudo} umount -l "$1" || :; ${sudo} rmdir "$1" "$2"`, drive, shelf));

  await test.step('too small, and the folder’s own disk', async () => {
    await app.drop(`${box.home}/Documents/a.txt`);
    await expect(app.sheet).toContainText(/Documents.*2 files/);
    await app.shoot('protect-no-drive');
    await chooseDrive(app, tiny);
    await app.sees('Tiny has 100 MiB free. That is too little');
    await expect(app.button('Protect')).toBeDisabled();
    await app.shoot('protect-too-small');
    await chooseDrive(app, box.work);
    await app.sees('That is the same disk as Documents');
    await app.shoot('protect-same-disk');
  });

  await test.step('a drive that is plugged in shows by itself, and a pattern is taken', async () => {
    await plugIn();
    await app.sheet.getByLabel('My Passport').check();
    await expect(app.sheet).not.toContainText('same disk');
    await app.sheet.getByText('More options').click();
    await app.fill('Leave out', '*.iso');
    await expect(app.sheet).toContainText('1 file');
    await expect(app.sheet.getByText('.Trashes/')).toBeVisible();
    await app.isAccessible();
    await app.shoot('protect-options');
    await app.sheet.getByLabel('Open Poolbar at login').uncheck();
    await app.confirm();
    await expect(verdictOf(app)).toContainText('Backed up. The last backup to My Passport');
    expect(await box.sh('poolbar recover "Documents to My Passport" ./back >&2; ls back')).toBe('a.txt');
    expect(existsSync(`${box.home}/.config/autostart`)).toBe(false);
    await expect(app.button('Open at login')).toHaveCount(0);
  });

  await test.step('a drive that is away is asked for everywhere', async () => {
    await app.button('Eject My Passport').click();
    await app.sees('Safe to unplug');
    await box.sh(`${sudo} umount "$1"`, drive);
    await box.refusal('poolbar backup run');
    await expect(app.page.getByRole('main')).toContainText('Plug in My Passport.');
    await expect(sidebarOf(app)).toContainText(/Documents\s*Plug in My Passport.*Not plugged in/);
    await expect.poll(() => desktop.menu()).toContain('Documents — Plug in My Passport');
    await app.shoot('folder-drive-away');
    await plugIn();
  });

  await test.step('a second folder goes into the pool that is on the drive', async () => {
    await app.drop(`${box.home}/Music`);
    await app.sheet.getByLabel('My Passport').check();
    await app.sees('The backups go into My-Passport-backup');
    await app.shoot('protect-again');
    await app.confirm();
    await expect(sidebarOf(app)).toContainText(/Music\s*Backed up just now/);
    expect(readdirSync(drive).sort()).toEqual(['My-Passport-backup.zpool', 'lost+found']);
  });

  await test.step('what is dropped from a protected folder', async () => {
    await app.drop(`${box.home}/Documents`);
    await app.sees('Documents is protected already');
    await box.sh(': > ~/Music/c');
    await app.drop(`${box.home}/Music/c`);
    await app.button('Show its versions').click();
    await expect(app.sheet.getByRole('radiogroup', { name: 'Versions' })).toBeVisible();
    await app.page.keyboard.press('Escape');
    await expect(app.sheet).toHaveCount(0);
    await app.drop(drive);
    await app.sees('Backups on this drive');
  });
});

test('an encrypted backup that was never closed comes back, and goes on', async ({ app, box, newInstall }) => {
  const drive = await plugInDrive(box, 'Seagate');
  await box.sh('cd; mkdir Documents Pictures; echo plan > Documents/plan; echo photo > Pictures/photo');

  await test.step('protect two folders', async () => {
    await app.button('Protect folders').click();
    await app.answerDialog('showOpenDialog', { filePaths: [`${box.home}/Documents`, `${box.home}/Pictures`] });
    await app.button('Add folders…').click();
    await app.sees('1 file');
    await chooseDrive(app, drive);
    await app.sheet.getByLabel('Encrypt').check();
    for (const label of ['Passphrase', 'Again']) await app.fill(label, 'long secret');
    await app.shoot('protect-encrypted');
    await app.confirm();
    await expect(sidebarOf(app)).toContainText(/Documents\s*Backed up just now\s*Pictures\s*Backed up just now/);
    expect(await box.sh('zfs get -Ho value encryptionroot,longname Seagate-backup/Pictures')).toBe(
      'Seagate-backup\non',
    );
    await app.button('Lock Seagate-backup').click();
    await expect(verdictOf(app)).toContainText('Unlock Seagate-backup.');
    await expect(app.page.getByRole('alert')).toHaveCount(0);
    await app.shoot('folder-locked');
    await app.kill();
  });

  const laptop = newInstall();
  const found = await plugInDrive(box, 'Found');
  await box.sh('zpool sync; cp --sparse=always "$1"/*.zpool "$2"', drive, found);
  await laptop.sh('mkdir ~/Documents ~/Pictures; echo new > ~/Documents/kept');
  const fresh = await App.launch(laptop);

  await test.step('bring them back, beside what is there', async () => {
    await fresh.button('Bring back a backup').click();
    await fresh.fill('Drive', found);
    await fresh.button('Continue').click();
    await fresh.sees('This drive holds backups of Documents and Pictures from today. Bring them back?');
    await fresh.fill('Passphrase', 'wrong secret');
    await fresh.button('Bring them back').click();
    await expect(fresh.sheet.getByRole('alert')).toContainText(/passphrase/i);
    await fresh.isAccessible();
    await fresh.shoot('bring-back-encrypted');
    await fresh.fill('Passphrase', 'long secret');
    await fresh.button('Bring them back').click();
    await fresh.sees('Your files are back');
    expect(await laptop.sh('cd; cat Documents/* "Documents 2"/* Pictures/* | xargs')).toBe('new plan photo');
    expect(await laptop.sh('zpool get -Ho value readonly')).toBe('on');
  });

  await test.step('go on, once no other computer is said to use it', async () => {
    await expect(fresh.button('Go on backing up')).toBeDisabled();
    await fresh.sheet.getByLabel('No other computer').check();
    await fresh.shoot('go-on');
    await fresh.confirm();
    await expect(sidebarOf(fresh)).toContainText(/Documents 2\s*Backed up just now\s*Pictures\s*Backed up just now/);
    expect(await laptop.sh('zfs list -Ho name | xargs')).toBe(
      'Seagate-backup Seagate-backup/Documents Seagate-backup/Pictures',
    );
    expect(fresh.errors).toEqual([]);
  });
});

test('a pool is green only with a backup on another disk, and comes back into a new pool', async ({
  app,
  box,
  desktop,
}) => {
  const drive = await plugInDrive(box, 'Seagate');
  await box.sh(
    `truncate -s 256M a near "$1/far"; zpool create tank a; zpool create near near; zpool create far "$1/far"
    zfs create tank/docs; echo thesis > $MNT/tank/docs/f`,
    drive,
  );
  const agree = async (word: string, tooltip: string): Promise<void> => {
    await expect(verdictOf(app)).toContainText(`${word}.`);
    await expect(sidebarOf(app).getByRole('button', { name: /^tank/ })).toContainText(word);
    await expect.poll(() => desktop.menu()).toContain(`tank — ${word}`);
    await expect.poll(() => desktop.tooltip()).toContain(tooltip);
  };

  await test.step('the verdicts', async () => {
    await app.go('tank');
    await agree('No backup', 'not everything');
    await app.shoot('verdict-none');
    await box.sh('poolbar backup add -r tank near --name near; poolbar backup run near');
    await agree('Backup on the same disk', 'not everything');
    await box.sh('poolbar backup add -r tank far --name far; poolbar backup run far');
    await agree('Backed up', 'all is well');
    await expect(app.page.getByLabel('Safety').locator('.tone-warning')).toHaveCount(0);
    await app.isAccessible();
    await app.shoot('verdict-good');
    await app.button('Open at login').click();
    await expect.poll(() => existsSync(`${box.home}/.config/autostart/poolbar.desktop`)).toBe(true);
  });

  await test.step('the pool is lost', async () => {
    await box.sh('poolbar backup remove near; poolbar backup remove far; zpool destroy tank; zpool destroy near');
    await app.sees('This drive holds a backup of tank from today');
    await app.shoot('drive-unclaimed');
    await app.button('Bring it back…').click();
    await expect(app.sheet.getByLabel('To', { exact: true })).toHaveValue('@folder');
    await app.sheet.getByLabel('To', { exact: true }).selectOption('A new pool');
    await app.button('Continue').click();
    await app.fill('Name', 'home');
    await app.button('Create pool').click();
    await expect(app.sheet.getByLabel('As the new dataset')).toHaveValue('tank');
    await app.button('Bring it back').click();
    await app.sees('tank is back');
    expect(readFileSync(`${box.mnt}/home/tank/docs/f`, 'utf8')).toBe('thesis\n');
  });

  await test.step('its backup goes on', async () => {
    await box.sh('echo more > $MNT/home/tank/docs/g');
    await app.confirm();
    await expect(app.page.getByLabel('Safety')).toContainText(/acked up to far just now/);
    expect(await box.sh('poolbar recover far/tank ./back >&2; cat back/docs/*; zfs list -Hrd1 -o name far')).toBe(
      'thesis\nmore\nfar\nfar/tank',
    );
  });
});
