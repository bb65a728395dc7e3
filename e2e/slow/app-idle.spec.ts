import { existsSync, renameSync } from 'node:fs';
import { sleep } from '../../electron/common/async';
import { App, expect, test } from '../support/app';

const closeWindow = (app) => app.inMain(({ BrowserWindow }) => BrowserWindow.getAllWindows()[0].close());
const windowCount = (app) => app.inMain(({ BrowserWindow }) => BrowserWindow.getAllWindows().length);

test('with no pool open the guest rests, and a drive, a command or the window wakes it', async ({
  newInstall,
  desktop,
}) => {
  const own = newInstall({ POOLBAR_REST_SECONDS: '5' });
  const [file, away] = [own.file('a'), `${own.folder}/away`];
  await own.sh('zpool create tank "$1"; echo kept > $MNT/tank/f; poolbar stop', file);
  renameSync(file, away);
  const app = await App.launch(own);
  await app.sees('ZFS is running');
  await closeWindow(app);
  const vm = async () => (await own.status()).vm;
  const rests = () => expect.poll(vm).toMatchObject({ state: 'stopped', isResting: true, pid: null });
  const { pid } = await vm();
  const [menu, { pools, problems }] = [await desktop.menu(), await own.status()];

  await rests();
  await expect.poll(() => existsSync(`/proc/${pid}`)).toBe(false);
  expect([await desktop.menu(), await own.status()]).toMatchObject([menu, { pools, problems }]);
  expect(await own.sh('zfs list 2>&1')).toBe('no datasets available');

  await rests();
  renameSync(away, file);
  await expect.poll(() => own.sh('cat $MNT/tank/f || :')).toBe('kept');
  await sleep(10_000);
  expect(await vm()).toMatchObject({ state: 'running' });

  await own.sh('zpool export tank');
  await rests();
  await own.sh('poolbar app');
  await expect.poll(vm).toMatchObject({ state: 'running' });

  await own.sh('poolbar start');
  await closeWindow(app);
  await sleep(12_000);
  expect(await vm()).toMatchObject({ state: 'running' });
});

test('a closed window’s page goes and comes back where it was, unless a sheet is open', async ({ app, box }) => {
  await box.sh(
    'zpool create tank "$1"; mkdir $MNT/tank/in; touch $MNT/tank/in/early; zfs snapshot tank@one',
    box.file('a'),
  );
  await box.sh('mv $MNT/tank/in/{early,late}; zfs snapshot tank@two');
  await app.go('tank');
  await app.tab('Snapshots');
  await app.moment('one').click();
  await app.file('in').dblclick();
  await expect(app.file('early')).toBeVisible();

  await app.button('Snapshot…').click();
  await closeWindow(app);
  await sleep(33_000);
  expect(await windowCount(app)).toBe(1);
  await box.sh('poolbar app');
  await app.button('Cancel').click();

  await app.inMain(({ BrowserWindow }) => BrowserWindow.getAllWindows()[0].setSize(950, 650));
  await closeWindow(app);
  await expect.poll(() => windowCount(app)).toBe(0);
  const [page] = await Promise.all([app.electron.waitForEvent('window'), box.sh('poolbar app')]);
  app.watch(page);
  await expect(app.moment('one')).toHaveAttribute('aria-selected', 'true');
  await expect(app.file('early')).toBeVisible();
  expect(await app.inMain(({ BrowserWindow }) => BrowserWindow.getAllWindows()[0].getSize())).toEqual([950, 650]);
  await app.shoot('page-returned');
});
