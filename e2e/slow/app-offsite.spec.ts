import { existsSync, readFileSync, statSync } from 'node:fs';
import { App, expect, test } from '../support/app';
import { plugInDrive } from '../support/drive';
import { addOffsiteJob } from '../support/restic';
import { S3_KEYS, startS3 } from '../support/s3';
import { startSshd, trustSshd } from '../support/sshd';
import { jobsOf } from '../support/trees';
import { startKeyring } from '../support/keyring';

test.setTimeout(600_000);

async function look(app, name) {
  await app.isAccessible();
  await app.shoot(name);
}

async function fillInStore(app, server, secret = S3_KEYS.AWS_SECRET_ACCESS_KEY) {
  const fields = {
    Server: ` ${server}/ `,
    Bucket: 'bucket/laptop',
    'Key ID': S3_KEYS.AWS_ACCESS_KEY_ID,
    'Secret key': secret,
  };
  for (const [label, text] of Object.entries(fields)) await app.fill(label, text);
}

test('a folder goes on to a bucket, and its recovery sheet brings it back on a new computer', async ({
  box,
  newInstall,
}) => {
  const [{ server }, drive] = await Promise.all([startS3(box), plugInDrive(box, 'Seagate')]);
  await startKeyring(box);
  const app = await App.launch(box, ['--password-store=gnome-libsecret']);
  await box.sh(
    'mkdir -p ~/Documents/Taxes; echo Roses > ~/Documents/Plan.md; echo 2025 > ~/Documents/Taxes/Return.txt',
  );
  const sheet = `${box.work}/sheet.txt`;

  await test.step('the second step tries the store before it saves', async () => {
    await app.sees('ZFS is running');
    await app.answerDialog('showOpenDialog', { filePaths: [drive] });
    await app.drop(`${box.home}/Documents`);
    await app.button('Choose a drive…').click();
    await app.sheet.getByLabel('Next, add a copy off-site').check();
    await look(app, 'offsite-protect');
    await app.sheet.locator('[type=submit]').click();
    await app.sees('Keep a copy off-site');
    await fillInStore(app, server, 'wrong-secret');
    await app.sheet.locator('[type=submit]').click();
    await app.sees('refused access');
    await look(app, 'offsite-refused');
    expect(await jobsOf(box)).toHaveLength(1);
    await fillInStore(app, server);
    await app.sheet.getByText('Speed and battery').click();
    await app.sheet.getByLabel('Upload speed').selectOption('5120');
    await app.sheet.getByLabel('Only on mains power').check();
    await app.sheet.locator('[type=submit]').click();
    await app.sees('Keep the recovery sheet');
    await look(app, 'offsite-recovery-sheet');
    await app.answerDialog('showSaveDialog', { filePath: sheet });
    await app.confirm();
  });
  const [, password] = /^Password: +(.*)/m.exec(readFileSync(sheet, 'utf8'));

  await test.step('it runs after the folder’s job, and its secrets are in no file of the state', async () => {
    await expect
      .poll(async () => (await jobsOf(box))[1])
      .toMatchObject({ lastSuccess: expect.any(Number), limitUpload: 5120, onlyOnMains: true });
    expect(statSync(sheet).mode & 0o777).toBe(0o600);
    await box.refusal('grep -rqF -e "$1" -e test-secret-key $POOLBAR_STATE_DIR', password);
    const card = app.page.getByRole('region', { name: 'Documents to bucket' });
    await expect(card).toContainText(/Size of the newest\s*\d/);
    await card.scrollIntoViewIfNeeded();
    await look(app, 'offsite-card');
  });

  await test.step('Browse shows its files, and restores one', async () => {
    await box.sh('rm ~/Documents/Plan.md');
    await app.button('Browse Documents to bucket').click();
    await app.file('Plan.md').click();
    await app.page.keyboard.press('Space');
    await expect(app.page.getByRole('region', { name: 'Preview' })).toContainText('Roses');
    await look(app, 'offsite-browse');
    await app.button('Restore…').first().click();
    await app.sees('1 item');
    await app.confirm();
    expect(readFileSync(`${box.home}/Documents/Plan.md`, 'utf8')).toBe('Roses\n');
    expect(app.errors).toEqual([]);
    await app.kill();
  });

  await test.step('a new computer needs only the sheet', async () => {
    const laptop = newInstall();
    const fresh = await App.launch(laptop);
    await fresh.page.getByRole('button', { name: /^Bring back a backup/ }).click();
    await fresh.sheet.getByRole('combobox').selectOption({ label: 'An off-site backup' });
    await fresh.sheet.locator('[type=submit]').click();
    await fillInStore(fresh, server);
    await fresh.fill('Password', password);
    await look(fresh, 'offsite-find');
    await fresh.sheet.locator('[type=submit]').click();
    await expect(fresh.sheet).toContainText('bucket holds a backup of Documents from today', { timeout: 120_000 });
    await fresh.answerDialog('showOpenDialog', { filePaths: [laptop.work] });
    await fresh.button('Choose: Folder').click();
    await look(fresh, 'offsite-bring-back');
    await fresh.button('Bring it back').click();
    await fresh.sees('Documents is back');
    await laptop.sh('diff -r Documents "$1"', `${box.home}/Documents`);
  });
});

test('the timeline has a store’s moments beside its own, and does not wait for one that is away', async ({
  app,
  box,
}) => {
  await box.sh('truncate -s 256M a; zpool create tank a; echo old > $MNT/tank/lost.txt');
  await addOffsiteJob(box, 'tank');
  await box.sh('poolbar backup run off; rm $MNT/tank/lost.txt; poolbar backup run off');
  await app.go('tank');
  await app.tab('Snapshots');
  await app.moment('repo').click();
  await app.file('lost.txt').click();
  await look(app, 'offsite-timeline');
  await app.button('Restore…').first().click();
  await app.sees('on the backup repo');
  await app.confirm();
  expect(existsSync(`${box.mnt}/tank/lost.txt`)).toBe(true);

  await test.step('a file’s versions, and a search', async () => {
    await app.page.getByLabel('Search the backups on repo').fill('lost');
    await app.file('lost.txt').click();
    await app.drop(`${box.mnt}/tank/lost.txt`);
    await app.sheet.getByLabel('Look in').selectOption('off');
    await expect(app.sheet.getByLabel('Preview')).toContainText('old');
    await look(app, 'offsite-versions');
    await app.page.keyboard.press('Escape');
  });

  await test.step('the store is away', async () => {
    await box.sh('mv repo away');
    await app.go('Backups');
    await app.go('tank');
    await app.tab('Snapshots');
    await app.sees('The backup on repo can’t be read now');
    await expect(app.page.getByRole('grid', { name: 'Snapshots' })).toBeVisible();
    await look(app, 'offsite-away');
  });
});

test('a pull, a pool without a keychain, and a stream file are set up in the window', async ({ app, box }) => {
  await box.sh(
    'truncate -s 256M a b; zpool create tank a; zpool create vault b; zfs create tank/media; echo film > $MNT/tank/media/film.txt',
  );
  await startSshd(box, box);
  await trustSshd(box, box);
  const more = (item) => app.choose('More ways to back up and recover', item);
  const succeeds = (at) => expect.poll(async () => (await jobsOf(box))[at]?.lastSuccess).toEqual(expect.any(Number));
  await app.go('Backups');

  await more('Back up another machine…');
  await app.sheet.getByRole('textbox').fill('nas:tank/media');
  await app.sheet.getByLabel('To', { exact: true }).selectOption('vault');
  await look(app, 'offsite-pull');
  await app.confirm();
  await succeeds(0);

  await more('Back up a pool off-site…');
  await app.sheet.getByLabel('To', { exact: true }).selectOption('folder');
  await app.fill('Folder', `${box.work}/repo`);
  await app.fill('Keep the password and keys in', `${box.work}/keys`);
  await look(app, 'offsite-pool');
  await app.sheet.locator('[type=submit]').click();
  await app.sees('Keep the recovery sheet');
  await app.button('Close').click();
  await succeeds(1);
  await look(app, 'offsite-jobs');
  expect(
    await box.sh(
      '. ./keys; restic --no-cache -r repo dump --tag poolbar-dataset=tank/media latest /tank/media/film.txt',
    ),
  ).toBe('film');

  await box.sh('poolbar backup tank/media ./media.zfs');
  await app.answerDialog('showOpenDialog', { filePaths: [`${box.work}/media.zfs`] });
  await more('Look into a stream file…');
  await app.sees('must first be fetched');
  await look(app, 'offsite-fetch');
  await app.button('Go on').click();
  await expect(app.file('film.txt')).toBeVisible();
});
