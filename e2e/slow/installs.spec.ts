import { readdirSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { homedir } from 'node:os';
import { freePort } from '../../electron/storage/mounts/nfs/server';
import { App, expect, test } from '../support/app';
import { asUser } from '../support/as-user';
import { project, runtime } from '../support/install';
import { runMainJob } from '../support/main-job';
import { checkNpmInstall, installWithNpm } from '../support/npm-install';

test('the packaged app, moved elsewhere, does the main job and has a terminal for an ordinary user', async ({
  newInstall,
}) => {
  const [own, port] = [newInstall(), await freePort()];
  await own.sh(
    `(cd "$1"; HOME=$2 npm run package -- dir)
     mv "$1"/release/linux*unpacked "../Pool bar"; ln -sf "../Pool bar/resources/poolbar" ../bin/poolbar
     install -m 644 "$XAUTHORITY" ../xauthority; mkdir -m 777 ../cache; chmod -R a+rX "../Pool bar"`,
    ...[project, homedir()],
  );
  const session = asUser(
    own,
    `truncate -s 1G tank.zpool; poolbar --version
     DISPLAY=${process.env.DISPLAY} XAUTHORITY=${own.folder}/xauthority SHELL=/bin/bash \\
       "${own.folder}/Pool bar/poolbar-app" --disable-gpu --remote-debugging-port=${port} &
     while [ ! -e ${own.work}/done ]; do sleep 0.2; done
     zfs list -Ht snapshot -o name; stat -c %U Pools/tank/f; kill $!; wait $!; poolbar status`,
  );
  try {
    const app = await App.attach(port);
    await app.sees('ZFS is ready');
    await app.drop(`${own.home}/tank.zpool`);
    await app.confirm();
    await app.button('Snapshot now').click();
    await app.sees('Took the snapshot');
    await app.choose('More for tank', 'Advanced', 'Terminal');
    await expect(app.page.locator('.xterm')).toContainText('$');
    await app.page.keyboard.type('touch Pools/tank/f; zpool list -Ho name,health\n');
    await expect(app.page.locator('.xterm')).toContainText(/tank\s+ONLINE/);
  } finally {
    own.file('done', 0);
    await session;
  }
  expect(await session).toMatch(/^tank@.*\nordinary\n(.*\n)*VM: stopped$/m);
  expect(readdirSync(`${own.folder}/cache`).filter((name) => !/^(saved|hypervisor)/.test(name))).toEqual([]);
});

test('the npm tarball installs a poolbar that does the main job and opens the app', async ({ newInstall, desktop }) => {
  const own = newInstall();
  const tarball = await own.sh('cd "$1"; HOME=$2 npm pack --silent --pack-destination "$OLDPWD"', project, homedir());
  await installWithNpm(own, `./${tarball}`);
  expect((await own.attempt('grep -rlF "$1" ../prefix/lib/node_modules/poolbar/dist', project)).stdout).toBe('');
  await checkNpmInstall(own, desktop);
});

test('an upgrade cuts off no open file, and the next start has the new guest', async ({ newInstall }) => {
  const own = newInstall();
  own.env.POOLBAR_CACHE_DIR = `${own.folder}/cache`;
  await own.useCopyOfCheckout();
  await own.sh(
    `cp -Rs "$1" ../dist/image; rm ../dist/image/image.json
     sed 's/"id":"[^"]*"/"id":"older"/' "$1/image.json" > ../dist/image/image.json`,
    runtime().image,
  );
  await runMainJob(own);
  const servicePid = () => own.sh('lsof -t ../state/run/owner.lock');
  const [{ vm }, before, file] = [await own.status(), await servicePid(), await open(`${own.mnt}/tank/open`, 'w')];
  await file.write('before, ');

  await own.useCopyOfCheckout();
  expect(await own.attempt('poolbar zfs list -Ho name')).toMatchObject({
    stdout: 'tank\n',
    stderr: expect.stringContaining('Poolbar was updated'),
  });
  expect([(await own.status()).vm.pid, (await servicePid()) === before]).toEqual([vm.pid, false]);
  await file.write('after').finally(() => file.close());
  expect(await own.attempt('poolbar stop; poolbar start --cold; cat $MNT/tank/open')).toEqual({
    status: 0,
    stdout: 'before, after',
    stderr: '',
  });
});

test('without QEMU the first run says how to get it, and goes on once it is there', async ({ newInstall }) => {
  const own = newInstall({ LINUX_QEMU_QEMU_BIN: 'late-qemu' });
  const app = await App.launch(own);
  await app.sees(/Poolbar needs QEMU.*install qemu/);
  await app.isAccessible();
  await own.sh('ln -s "$(command -v qemu-system-$(uname -m))" ../bin/late-qemu');
  await app.button('Try again').click();
  await app.sees('ZFS is ready');
});
