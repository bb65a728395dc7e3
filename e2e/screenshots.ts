// `npm run screenshots`: every screen, light and dark, from real pools, into test-results/screens.
import { App, test } from './support/app';
import { plugInDrive } from './support/drive';
import { DEFAULT_PROCESSORS } from './support/fixtures';
import { makeHousehold } from './support/household';
import { project } from './support/install';
import { giveMacRow } from './support/mac';

const POOLS = `
  truncate -s 2G disk-1.zpool disk-2.zpool disk-3.zpool spare.zpool; truncate -s 1G archive-a.zpool archive-b.zpool
  zpool create home raidz disk-?.zpool spare spare.zpool; zpool create archive mirror archive-?.zpool`;

const LATER = `
  echo 'long passphrase' | zfs create -o encryption=on -o keyformat=passphrase home/Private
  zfs set quota=500M home/Photos; poolbar exec -- dd if=/dev/urandom of=$MNT/home/Videos/Holiday.mov bs=1M count=60 status=none
  echo '- Ask about a greenhouse' >> "$MNT/home/Documents/Garden plan.md"; zpool scrub -w home`;

const resize = (app, size) =>
  app.inMain(({ BrowserWindow }, [width, height]) => BrowserWindow.getAllWindows()[0].setSize(width, height), size);

async function shootBothThemes({ page }, name, schemes = ['light', 'dark']) {
  await page.mouse.move(0, 0);
  await page.locator('.empty .spinner').first().waitFor({ state: 'detached' });
  for (const colorScheme of schemes) {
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

test('on a Mac without the flush library', async ({ newInstall }) => {
  const own = giveMacRow(newInstall());
  await own.sh('rm $POOLBAR_MAC_TOOLS/poolbar-flush.dylib');
  const app = await App.launch(own);
  await app.sees('ZFS is ready');
  await app.button('Make a pool').click();
  await app.sees('a pulled cable');
  await shootBothThemes(app, 'new-pool-on-a-mac');
  await app.kill();
});

test('protected folders', async ({ newInstall }) => {
  const own = newInstall(DEFAULT_PROCESSORS);
  const drive = await plugInDrive(own, 'Seagate');
  await own.sh(
    'cd; mkdir Documents Pictures; echo plan > Documents/plan.txt; head -c 9M /dev/urandom > Pictures/a.raw',
  );
  const app = await App.launch(own);
  await app.sees('ZFS is ready');
  await app.drop(`${own.home}/Documents`, `${own.home}/Pictures`);
  await app.answerDialog('showOpenDialog', { filePaths: [drive] });
  await app.button('Choose a drive…').click();
  await app.sees('Poolbar makes one file');
  await shootBothThemes(app, 'protect');
  await app.confirm();
  await app.sees(/Documents\s*Backed up just now\s*Pictures\s*Backed up just now/);
  await shootBothThemes(app, 'folder');
  await app.go('Seagate');
  await app.sees(/From \w+, /);
  await shootBothThemes(app, 'drive');
  await own.sh(`poolbar backup remove 'Pictures to Seagate-backup'`);
  await app.button('Bring it back…').click();
  await app.sees('The files go to');
  await shootBothThemes(app, 'bring-back');
  await app.kill();
});

test('screenshots', async ({ newInstall }) => {
  // The README's pictures are taken with POOLBAR_MOUNT_ROOT=/mnt.
  const root = process.env.POOLBAR_MOUNT_ROOT;
  const own = newInstall({ ...DEFAULT_PROCESSORS, ...(root && { POOLBAR_MOUNT_ROOT: root, MNT: root }) });
  const app = await App.launch(own);
  const shoot = async (name) => {
    await shootBothThemes(app, name);
    await resize(app, [900, 600]);
    await shootBothThemes(app, `${name}-small`, ['light']);
    await resize(app, [1100, 740]);
  };
  const shootSheet = async (name) => {
    await shoot(name);
    await app.page.keyboard.press('Escape');
  };

  await app.sees('ZFS is ready');
  await shoot('first-run');
  await app.drop(...['one', 'two', 'three'].map((name) => own.file(`new/${name}.zpool`, 2 ** 32)));
  await app.sees('empty, 4 GiB');
  await app.sheet.getByLabel('Encrypt').check();
  await shootSheet('new-pool');

  await own.sh(POOLS);
  await makeHousehold(own, 'home');
  await own.sh(LATER);
  await app.go('home');
  await app.sees('found no errors');
  await shoot('overview');
  await app.button('Free up space…').click();
  await shootSheet('free-space');
  await app.button('Grow…').click();
  await shootSheet('grow');
  await app.drop(`${own.work}/household/Beach.png`, `${own.work}/household/Fjord.png`);
  await app.sees('The copy needs');
  await shootSheet('copy-in');
  await app.button('Add devices…').click();
  await shootSheet('add-devices');
  await app.choose('More for home', 'Destroy…');
  await shootSheet('destroy');
  await app.tab('Datasets');
  await shoot('datasets');
  await own.sh(
    'zfs create -sV 64M home/vm; zfs snapshot home/vm@installed; mkdir $MNT/home/Music; touch $MNT/home/Music/{a,b}',
  );
  await app.choose('Manage home', 'Import a disk image…');
  await app.fill('Image', '~/debian.raw');
  await shootSheet('import-image');
  await app.choose('Manage home/vm', 'Export as a disk image…');
  await app.sheet.getByLabel('As it was').waitFor();
  await shootSheet('export-image');
  await app.choose('Manage home/vm', 'Show its files…');
  await shootSheet('show-files');
  await app.button('New dataset…').click();
  await app.fill('Name', 'Music');
  await app.sees('Move the 2 items');
  await shootSheet('move-in');
  await own.sh('zfs destroy -r home/vm; rm -r $MNT/home/Music');
  await app.tab('Snapshots');
  await app.page
    .getByRole('grid', { name: 'Snapshots' })
    .getByRole('row')
    .filter({ hasText: 'Automatic' })
    .nth(4)
    .click();
  for (const folder of ['Photos', 'Lofoten']) await app.file(folder).dblclick();
  await app.file('Summit').locator('img').waitFor();
  await app.page.getByLabel('This folder changed').first().waitFor();
  await app.file('Fjord').click();
  await app.page.keyboard.press('Space');
  await app.page.getByAltText('Lofoten/Fjord.png').waitFor();
  await shoot('snapshots');
  const wideFont = await app.page.addStyleTag({ content: 'body { font-family: "DejaVu Sans" }' });
  await shoot('snapshots-wide-font');
  await wideFont.evaluate((style) => style.remove());
  await app.button('Versions…').click();
  await app.sheet.getByRole('radio').first().waitFor();
  await shootSheet('versions');
  await app.button('Photos').click();
  await app.button('Restore this folder…').click();
  await app.sheet.getByLabel('Exactly as it was').check();
  await app.sees('Removes 2 items');
  await shootSheet('restore');
  await app.page.getByLabel('Search all snapshots').fill('pdf');
  await app.file('Steuer').click();
  await app.page.keyboard.press('Space');
  await app.page.locator('.pdf-pages canvas').waitFor();
  await shoot('search');
  await app.button('Restore Steuererklärung 2025.pdf').click();
  await app.confirm();
  await shoot('restored');
  await app.button('Edit the schedule').click();
  await shootSheet('schedule');
  await app.choose('More for home', 'Advanced', 'Properties');
  await shoot('properties');

  // Files of its own keep archive a pool, which would otherwise show as a backup drive.
  await own.sh('zfs create archive/Letters');
  await app.go('Backups');
  await app.button('Back up a pool…').click();
  await app.sheet.getByLabel('Back up', { exact: true }).selectOption('home/Private');
  await app.sheet.getByLabel('To', { exact: true }).selectOption({ label: 'A folder' });
  await app.fill('Folder', own.work);
  await app.sees('same disk');
  await shoot('new-backup');
  await app.sheet.getByLabel('To', { exact: true }).selectOption('archive');
  await app.confirm();
  await app.sees('Last backed up');
  await app.button('Verify home/Private to archive').click();
  await app.sees('Verified just now');
  await shoot('backups');
  await app.button('Recover home/Private to archive').click();
  await app.sheet.getByLabel('As it was on').waitFor();
  await shootSheet('recover');

  await own.sh('zpool export archive');
  await app.choose('Add a pool', 'Open pool…');
  await app.fill('Look in', own.work);
  await app.sees('Ready to open');
  await shootSheet('open-pool');
  await own.sh('zpool import -o readonly=on archive');
  await app.go('archive');
  await app.button('Copy to a healthy pool…').click();
  await shootSheet('rescue');
  await own.sh('zpool export archive; zpool import archive; rm archive-b.zpool');
  await app.go('archive.* File gone');
  await shoot('file-gone');
  await own.sh('zpool offline -f archive archive-b.zpool');
  await app.sees('Degraded');
  await shoot('degraded');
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
  await app.go('Settings');
  await app.button('Open terminal').click();
  await app.sees(/[#$]\s/);
  await app.page.keyboard.type('PS1="$ "; clear; zfs list\n');
  await app.sees('MOUNTPOINT');
  await shoot('terminal');
  await app.go('Settings');
  await shoot('settings');
  await app.kill();
});
