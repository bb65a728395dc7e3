import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { App, expect, test } from './support/app';
import { plugInDrive } from './support/drive';

const verdictOf = ({ page }: App) => page.getByRole('region', { name: 'Verdict' });

test('a dropped folder is protected, and comes back on a new computer', async ({ app, box, desktop, newInstall }) => {
  const drive = await plugInDrive(box, 'Seagate');
  const pictures = `${box.home}/Pictures`;
  await box.sh(
    `cd; mkdir -p Pictures/Trip Pictures/.Trash; echo old > Pictures/.Trash/bin; echo mine > "$1/note"
    head -c 2M /dev/urandom > Pictures/Trip/fjord.raw; echo first > 'Pictures/<b>R&D.txt'`,
    drive,
  );

  await test.step('from the first launch to a backup on another drive', async () => {
    await app.sees('What would you like to do?');
    await app.isAccessible();
    await app.shoot('first-screen');
    await app.answerDialog('showOpenDialog', { filePaths: [drive] });
    const clicks = await app.countClicks(async () => {
      await app.drop(pictures);
      await expect(app.sheet).toContainText(/Pictures.*2(\.\d)? MiB · 2 files/);
      await app.button('Choose a drive…').click();
      await expect(app.sheet).toContainText(/Seagate2 GiB free.*fills up to 1\.8 GiB/);
      await app.isAccessible();
      await app.shoot('protect');
      await app.confirm();
      await expect(verdictOf(app)).toContainText('Backed up.');
    });
    expect(clicks).toBeLessThanOrEqual(3);
    expect(readdirSync(drive).sort()).toEqual(['Seagate-backup.zpool', 'note']);
    expect(statSync(`${drive}/Seagate-backup.zpool`).size).toBeLessThan(2 * 2 ** 30);
    await expect.poll(() => existsSync(`${box.home}/.config/autostart/poolbar.desktop`)).toBe(true);
  });

  await test.step('the sidebar and the tray agree, and the pool shows as its drive', async () => {
    await expect(app.page.getByRole('navigation')).toContainText(/Pictures\s*Backed up just now.*Seagate.*Pictures/);
    await expect.poll(() => desktop.menu()).toMatch(/^Pictures — Backed up$.*^Seagate-backup — Holds backups/ms);
    await expect.poll(() => desktop.tooltip()).toContain('all is well');
    await app.isAccessible();
    await app.shoot('folder');
    await app.go('Seagate');
    await expect(app.page.getByRole('region', { name: 'Backups on this drive' })).toContainText(/Pictures\s*From /);
    await expect(app.page.getByRole('tab')).toHaveCount(0);
    await app.isAccessible();
    await app.shoot('drive');
  });

  await test.step('Quit says what stops', async () => {
    await app.answerDialog('showMessageBox', { response: 1 });
    await desktop.click(/^Quit$/);
    await expect.poll(() => app.inMain(() => globalThis.lastDialog.detail)).toContain('Pictures will not be backed up');
    await app.button('Eject').click();
    await app.sees('Safe to unplug');
    await app.kill();
  });

  const laptop = newInstall();
  const back = `${laptop.work}/Pictures`;
  const fresh = await App.launch(laptop);

  await test.step('from the first launch on a new computer to the files', async () => {
    await fresh.sees('What would you like to do?');
    await fresh.answerDialog('showOpenDialog', { filePaths: [laptop.work] });
    const clicks = await fresh.countClicks(async () => {
      await fresh.drop(drive);
      await expect(fresh.sheet).toContainText('This drive holds a backup of Pictures from today. Bring it back?', {
        timeout: 120_000,
      });
      await fresh.button('Choose: Folder').click();
      await fresh.sees(`The files go to ${back}.`);
      await fresh.isAccessible();
      await fresh.shoot('bring-back');
      await fresh.button('Bring it back').click();
      await fresh.sees('Pictures is back');
    });
    expect(clicks).toBeLessThanOrEqual(3);
    await laptop.sh('diff -r -x .Trash "$1" "$2"', pictures, back);
    await fresh.isAccessible();
    await fresh.shoot('brought-back');
  });

  await test.step('the old backup goes on', async () => {
    await laptop.sh(`echo second > 'Pictures/<b>R&D.txt'`);
    await fresh.confirm();
    await expect(verdictOf(fresh)).toContainText('Backed up.');
    await fresh.drop(`${back}/<b>R&D.txt`);
    await expect(fresh.sheet.getByRole('radio')).toHaveCount(2);
    await laptop.sh('poolbar recover Seagate-backup/Pictures ./again');
    expect(readFileSync(`${laptop.work}/again/<b>R&D.txt`, 'utf8')).toBe('second\n');
    expect(fresh.errors).toEqual([]);
  });
});
