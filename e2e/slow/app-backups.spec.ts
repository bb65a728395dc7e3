import { App, expect, test } from '../support/app';
import { markedFile, spoil } from '../support/damage';
import { sudo } from '../support/install';

test('a job’s card says what is true of its copy', async ({ app, box }) => {
  const card = app.page.getByRole('region', { name: 'usb' });
  await box.sh(`truncate -s 128M a b; zpool create -O compression=off tank a; zpool create -O compression=off vault b
    ${markedFile('ROTTEN', '$MNT/tank/thesis.txt')}; mkdir $MNT/tank/inside; touch file`);
  await app.sees('vault');
  await app.go('Backups');

  await test.step('a folder in the pool, and a file, are refused', async () => {
    await app.button('Back up a pool…').click();
    await app.sheet.getByLabel('To', { exact: true }).selectOption('A folder');
    for (const [place, problem] of [
      [`${box.work}/file`, 'That is a file'],
      [`${box.mnt}/tank/inside`, 'inside the pool tank'],
    ]) {
      await app.fill('Folder', place);
      await expect(app.sheet).toContainText(problem);
      await expect(app.sheet.locator('[type=submit]')).toBeDisabled();
    }
    await app.shoot('backup-refused');
    await app.button('Cancel').click();
  });

  await test.step('a drive that is away is asked for', async () => {
    await box.sh(`poolbar backup add tank vault --name usb --when manual; poolbar backup run usb
      zpool export vault; mkdir -p far/away; mv b far/away`);
    await expect(card).toContainText('Plug in vault. Last backed up');
    await expect(app.button('Verify usb')).toBeDisabled();
    await app.button('Verify usb').hover();
    await expect(app.page.getByRole('tooltip')).toHaveText('Plug in vault first.');
    await app.isAccessible();
    await app.shoot('backup-away');
    await box.refusal('poolbar backup run usb');
    await box.sh('mv far/away/b .');
    await expect(card).toContainText('vault was not plugged in at the last run');
    await expect(card).not.toContainText('did not pass');
    await box.sh('poolbar backup run usb');
  });

  await test.step('damage is named until it is copied afresh', async () => {
    await spoil(box, 'b', 'ROTTEN');
    await app.button('Verify usb').click();
    await expect(card).toContainText('in thesis.txt');
    await box.sh('poolbar backup run usb');
    await expect(card).toContainText('in thesis.txt');
    await expect(card).not.toContainText(/good backup|zpool status/);
    await app.isAccessible();
    await app.shoot('backup-damaged');
    await box.sh('zpool import -d $PWD/b vault; zpool scrub -w vault');
    await app.go('vault');
    await app.sees('Copy afresh');
    await expect(app.page.locator('main')).not.toContainText('Restore them from a backup');
    await app.shoot('backup-damaged-pool');
    await app.go('Backups');
    await app.button('Copy afresh').click();
    await expect(card).toContainText('Verified just now', { timeout: 90_000 });
    await box.sh('poolbar recover usb vault/back; cmp $MNT/tank/thesis.txt $MNT/vault/back/thesis.txt');
    await app.shoot('backup-mended');
  });

  await test.step('a target whose file was deleted warns until it is saved', async () => {
    await box.sh('rm b; poolbar backup run usb');
    await expect(card).toContainText('would be lost in a crash');
    await app.shoot('backup-file-gone');
    await app.button('Save the file').click();
    await expect(card).toContainText('Last backed up', { timeout: 90_000 });
  });
});

test('a folder’s card tells of a partial run, an emptied folder and an ejected drive', async ({ box }) => {
  await box.sh(`truncate -s 256M a; zpool create vault a; mkdir docs; for n in $(seq 40); do echo $n > docs/$n; done
    echo dear > docs/diary; chmod 0 docs/diary; poolbar backup add ./docs vault --name docs --when manual`);
  await box.endService();
  const withoutPower = sudo ? '' : 'setpriv --bounding-set=-dac_override,-dac_read_search';
  await box.refusal(`${withoutPower} poolbar backup run docs`);
  expect((await box.request('service.state', {})).tasks[0].shortfall).toContain('diary');
  const app = await App.launch(box);
  const card = app.page.getByRole('region', { name: 'docs', exact: true });
  await app.sees('ZFS is running');
  await app.go('Backups');

  await test.step('a partial run is no success', async () => {
    await expect(card.locator('.callout.warning')).toContainText(/but not everything.*diary \(Permission denied\)/);
    await expect(card.locator('.tone-good')).toHaveCount(0);
    await app.isAccessible();
    await app.shoot('job-partial');
    await box.sh('chmod 600 docs/diary; for run in 1 2 3; do poolbar backup run docs; done');
    await expect(card).not.toContainText('but not everything');
    await app.button('Past runs of docs').click();
    await expect(app.sheet.getByRole('listitem')).toHaveText([
      /^Nothing had changed 2 times/,
      /^Backed up/,
      /^Backed up, but not everything.*diary/,
    ]);
    await app.shoot('past-runs-of-folder');
    await app.button('Close').click();
    await expect(app.sheet).toHaveCount(0);
  });

  await test.step('an emptied folder is backed up only after a yes', async () => {
    await box.sh('rm docs/*');
    await app.button('Back up now').click();
    await expect(app.sheet).toContainText('Nearly all of the folder’s files are gone');
    await app.shoot('job-emptied');
    await app.confirm();
    await expect(card).toContainText(/iB0 files/);
  });

  await test.step('the card of an ejected drive still has what it holds', async () => {
    await box.request('action.run', { kind: 'eject', pool: 'vault' });
    await box.sh('poolbar backup run docs');
    await expect(card).toContainText(/Ejected.*Oldest backup\w+, \w+ \d+, .*Space used[\d.]+ [KM]iB/);
    await app.shoot('job-ejected');
  });
  expect(app.errors).toEqual([]);
});
