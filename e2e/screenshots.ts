// `npm run screenshots`: every screen, light and dark, from real pools, into test-results/screens.
import { App, test } from './support/app';
import { project } from './support/install';

const POOLS = `
  truncate -s 2G disk-1.zpool disk-2.zpool disk-3.zpool spare.zpool; truncate -s 1G archive-a.zpool archive-b.zpool
  zpool create studio raidz disk-?.zpool spare spare.zpool; zpool create archive mirror archive-?.zpool
  for name in Documents Photos Photos/2025 Projects; do zfs create studio/$name; done
  echo 'long passphrase' | zfs create -o encryption=on -o keyformat=passphrase studio/Private
  zfs set quota=500M studio/Photos
  fill() { poolbar exec -- dd if=/dev/urandom of="$MNT/$1" bs=1M count=$2 status=none; }
  fill studio/Photos/2025/trip.raw 160; fill studio/Projects/render.mov 90; fill archive/2024.tar 60
  cd $MNT/studio/Documents; mkdir Invoices Letters; seq 40000 > Invoices/ledger.csv
  printf '# Plan\\n\\n- Book the studio\\n- Order paper\\n- Call the printer\\n' > plan.md; echo draft > 'Old notes.txt'; echo 1 > budget.txt
  zfs snapshot -r studio@first-draft; sed -i 's/Order paper/Order matte paper/' plan.md; zfs snapshot -r studio@before-edits
  echo '- Send the invitations' >> plan.md; rm 'Old notes.txt' ../Projects/render.mov; mv budget.txt budget-2027.txt; echo hi > guests.txt
  zpool scrub -w studio`;

async function shootBothThemes({ page }, name) {
  await page.mouse.move(0, 0);
  await page.locator('.empty .spinner').first().waitFor({ state: 'detached' });
  for (const colorScheme of ['light', 'dark']) {
    await page.emulateMedia({ colorScheme });
    await page.waitForTimeout(250);
    await page.screenshot({ path: `${project}/test-results/screens/${name}-${colorScheme}.png` });
  }
}

test('without QEMU', async ({ newInstall }) => {
  const app = await App.launch(newInstall({ LINUX_QEMU_QEMU_BIN: 'absent-qemu' }));
  await app.sees('Poolbar needs QEMU');
  await shootBothThemes(app, 'no-qemu');
  await app.kill();
});

test('screenshots', async ({ newInstall }) => {
  // The README's pictures are taken with POOLBAR_MOUNT_ROOT=/mnt.
  const root = process.env.POOLBAR_MOUNT_ROOT;
  const own = newInstall(root && { POOLBAR_MOUNT_ROOT: root, MNT: root });
  const app = await App.launch(own);
  const shoot = (name) => shootBothThemes(app, name);
  const shootSheet = async (name) => {
    await shoot(name);
    await app.page.keyboard.press('Escape');
  };

  await app.sees('ZFS is ready');
  await shoot('first-run');
  await app.drop(...['one', 'two', 'three'].map((name) => own.file(`new/${name}.zpool`, 2 ** 32)));
  await app.sees('empty, 4 GiB');
  await shootSheet('new-pool');

  await own.sh(POOLS);
  await app.go('studio');
  await own.sh('head -c 40M /dev/urandom > $MNT/studio/Projects/take-2.mov; zpool scrub -w studio');
  await shoot('overview');
  await app.button('Add devices…').click();
  await shootSheet('add-devices');
  await app.choose('More for studio', 'Destroy…');
  await shootSheet('destroy');
  await app.tab('Datasets');
  await shoot('datasets');
  await app.choose('Manage studio/Documents', 'Snapshots');
  await app.page.getByRole('button', { name: /^first-draft/ }).click();
  await app.page.getByRole('button', { name: /^plan.md changed/ }).click();
  await app.sees('+- Order matte');
  await shoot('snapshots');
  await app.button('Versions…').click();
  await app.sheet.getByRole('radio').first().waitFor();
  await shoot('versions');
  await app.sheet.getByRole('button', { name: 'Restore…' }).click();
  await shootSheet('restore');
  await app.button('Edit the schedule').click();
  await shootSheet('schedule');
  await app.tab('Properties');
  await shoot('properties');

  await app.go('Backups');
  await app.button('New backup…').click();
  await app.sheet.getByLabel('Back up', { exact: true }).selectOption('studio/Documents');
  await shoot('new-backup');
  await app.confirm();
  await app.sees('Last backed up');
  await app.choose('Manage studio/Documents to archive', 'Verify now');
  await app.sees('Verified just now');
  await shoot('backups');
  await app.choose('Manage studio/Documents to archive', 'Recover…');
  await app.sheet.getByLabel('As it was on').waitFor();
  await shootSheet('recover');

  await own.sh('zpool export archive');
  await app.drop(own.work);
  await shootSheet('open-pool');
  await own.sh('zpool import archive; zpool offline -f archive archive-b.zpool');
  await app.go('archive');
  await app.sees('Degraded');
  await app.electron.evaluate(({ BrowserWindow }) => BrowserWindow.getAllWindows()[0].setSize(900, 600));
  await shoot('degraded-small');
  await app.electron.evaluate(({ BrowserWindow }) => BrowserWindow.getAllWindows()[0].setSize(1100, 740));
  await own.sh('poolbar exec -- zinject -d $PWD/archive-a.zpool -D 400:1 archive');
  await app.button('Replace archive-b.zpool…').click();
  await app.confirm();
  await app.sees('Resilvering');
  await shoot('resilver');
  await app.go('Activity');
  await shoot('activity');
  await app.tab('Events');
  await shoot('events');
  await own.sh('poolbar exec -- zinject -c all');
  await app.go('Terminal');
  await app.sees(/[#$]\s/);
  await app.page.keyboard.type('PS1="$ "; clear; zfs list\n');
  await app.sees('MOUNTPOINT');
  await shoot('terminal');
  await app.go('Settings');
  await shoot('settings');
  await app.kill();
});
