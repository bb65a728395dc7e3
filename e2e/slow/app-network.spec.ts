import { App, expect, test } from '../support/app';
import { freePort } from '../../electron/storage/mounts/nfs/server';
import { giveFailingSmart } from '../support/drive';
import { startWebServer } from '../support/listeners';
import { clientsOf, PASSWORD } from '../support/shares';

test.setTimeout(360_000);

async function look(app, name) {
  await app.isAccessible();
  await app.shoot(name);
}

test('a dataset is shared, and Eject and Quit name who is connected', async ({ app, box }) => {
  const [smbPort, nfsPort] = [await freePort(), await freePort()];
  // The sheet would turn sharing on for every network.
  await box.sh(`truncate -s 256M a; zpool create tank a; zfs create tank/media; echo film > $MNT/tank/media/f
    poolbar share on --address 127.0.0.1 --smb-port ${smbPort} --nfs-port ${nfsPort}`);
  box.afterTest(() => box.sh('poolbar share off'));
  const { client, stay } = clientsOf(box, { smbPort, nfsPort });
  await app.go('tank');
  await app.tab('Datasets');
  await app.choose('Manage tank/media', 'Share…');
  await app.fill('User', 'family');
  await app.fill('Password', PASSWORD);
  await app.sheet.getByLabel('With Linux and servers (NFS)').check();
  await app.fill('Computers', '127.0.0.1');
  await look(app, 'share-new');
  await app.sheet.locator('[type=submit]').click();
  await app.button('Copy the SMB address').click({ timeout: 120_000 });
  expect(await app.inMain(({ clipboard }) => clipboard.readText())).toBe(`smb://127.0.0.1:${smbPort}/tank_media`);
  expect(await client('smb tank_media -E -c "get f -"; nfs cat tank/media/f')).toBe('film\nfilm');

  const leave = await stay('tank_media');
  await app.sees('Connected: family at this computer');
  await look(app, 'share-connected');
  await app.button('Close').click();
  await look(app, 'share-row');
  await app.choose('More for tank', 'Eject');
  await expect(app.sheet).toContainText('family at this computer');
  await look(app, 'share-eject');
  await app.page.keyboard.press('Escape');
  await app.inMain(({ app, dialog }) => {
    dialog.showMessageBox = async (_, { message }) => {
      globalThis.lastQuestion = message;
      return { response: message === 'Quit Poolbar?' ? 0 : 1 };
    };
    app.quit();
  });
  await expect.poll(() => app.inMain(() => `${globalThis.lastQuestion}`)).toContain('family at this computer');
  await leave();
});

test('a new volume is attached from its row', async ({ app, box }) => {
  await box.sh('truncate -s 256M a; zpool create tank a');
  await app.go('tank');
  await app.tab('Datasets');
  await app.button('New dataset…').click();
  await app.fill('Name', 'vm');
  await app.sheet.getByLabel('Kind').selectOption('volume');
  await app.fill('Size', '32 MB');
  await look(app, 'volume-new');
  await app.confirm();
  await app.choose('Manage tank/vm', 'Attach…');
  await look(app, 'volume-attach');
  await app.sheet.locator('[type=submit]').click();
  await app.sees(`${box.mnt}/tank-vm/vm.img`);
  await look(app, 'volume-attached');
  expect(await box.sh('stat -c %s $MNT/tank-vm/vm.img')).toBe(`${32 * 2 ** 20}`);
  await app.button('Close').click();
  await app.choose('Manage tank/vm', 'Detach');
  await expect.poll(() => box.sh('ls $MNT')).toBe('tank');
});

test('alerts are added and tested in Settings', async ({ app, box }) => {
  const web = await startWebServer(box);
  await app.go('Settings');
  await app.button('Send alerts to…').click();
  await app.fill('Topic', `http://${web.host}/topic`);
  await look(app, 'alerts-ntfy');
  await app.confirm();
  await app.button('Test ntfy 1').click();
  await expect.poll(() => web.at('/topic')).toHaveLength(1);
  await app.button('Send alerts to…').click();
  await app.sheet.getByLabel('By', { exact: true }).selectOption('mail');
  await app.fill('To', 'me@example.org');
  await app.fill('Mail server', `127.0.0.1:${await freePort()}`);
  await look(app, 'alerts-mail');
  await app.confirm();
  await app.button('Test Mail 2').click();
  await app.sees('refused the connection');
  await app.page.getByLabel('Share with other computers').scrollIntoViewIfNeeded();
  await look(app, 'alerts-settings');
});

test('a failing disk shows on its pool', async ({ box, loop }) => {
  giveFailingSmart(box);
  await box.sh('zpool create tank "$1"', await loop.attach(box.file('a')));
  const app = await App.launch(box);
  await app.go('tank');
  await expect.poll(() => box.sh('date > $MNT/tank/f; zpool sync; poolbar status')).toContain('SMART failing');
  await app.sees('reports that it is failing');
  await look(app, 'smart-verdict');
  await app.page.getByText('SMART failing').scrollIntoViewIfNeeded();
  await look(app, 'smart-device');
});
