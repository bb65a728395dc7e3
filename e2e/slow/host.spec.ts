import { test as base, expect } from '@playwright/test';
import type { Host } from '../support/host';
import { sharedHost } from '../support/host-fixture';

// Poolbar on a kernel with an NFS client, as an ordinary user with the helper. The host has one slow processor.

const HELPER = '/usr/libexec/poolbar-helper';
const SERVICE = '$(lsof -t ~/.local/state/poolbar/run/owner.lock)';
const PATIENTLY = { timeout: 180_000, intervals: [1000] };

const test = base.extend<{ host: Host }, { sharedHost: Host }>({
  sharedHost: sharedHost('', async (host) => {
    await host.root('sh /test-host/dist/poolbar-helper install "$(id -u ordinary)"');
    await host.sh('poolbar start');
  }),

  /** Each test finds the pool `tank`, new and alone. */
  async host({ sharedHost }, use) {
    await sharedHost.sh('truncate -s 512M tank.zpool; zpool create tank tank.zpool');
    await use(sharedHost);
    await sharedHost.sh('zpool export -af; rm -rf ./*');
    expect(await mountsOf(sharedHost)).toEqual([]);
  },
});
test.setTimeout(600_000);

const statusOf = async (host: Host) => JSON.parse(await host.sh('poolbar status --json'));

const healthOf = (host: Host, pool: string) => async (): Promise<string | undefined> =>
  (await statusOf(host)).pools.find(({ name }: { name: string }) => name === pool)?.health;

async function mountsOf(host: Host): Promise<string[]> {
  const paths = await host.sh(`awk '$3 == "nfs4" { print $2 }' /proc/mounts | sort`);
  return paths.split('\n').filter(Boolean);
}

const optionsOf = (host: Host, path: string): Promise<string> =>
  host.sh(`awk -v path="$1" '$2 == path { print $4 }' /proc/mounts`, path);

test('the main job: write, snapshot, read it back, restore and roll back', async ({ host }) => {
  expect((await statusOf(host)).pools).toMatchObject([{ mount: { path: '/mnt/tank', transport: 'nfs' } }]);
  expect(await optionsOf(host, '/mnt/tank')).toMatch(/nosuid,nodev.*vers=4\.2/);
  await host.sh('echo old > $MNT/tank/f; echo kept > $MNT/tank/g; zfs snapshot tank@one; echo new > $MNT/tank/f');
  expect(await host.sh('cd $MNT/tank; stat -c %U f; cat f .zfs/snapshot/one/f')).toBe('ordinary\nnew\nold');
  expect(await host.sh('cd $MNT/tank; rm g; poolbar restore --from one g >&2; cat g')).toBe('kept');
  expect(await host.sh('zfs rollback -r tank@one; cat $MNT/tank/f')).toBe('old');
});

test('an attached volume takes writes and holes', async ({ host }) => {
  const referenced = async () => Number(await host.sh('zpool sync; zfs get -Hpo value referenced tank/vm')) / 2 ** 20;
  const disk = await host.sh('zfs create -sV 16M tank/vm; poolbar volume attach tank/vm');
  await host.sh('head -c 4M /dev/urandom | dd of="$1" bs=1M conv=notrunc,fsync status=none', disk);
  expect(await referenced()).toBeGreaterThan(3);
  await host.sh('fallocate -p -l 4M "$1"; cmp -n 4M "$1" /dev/zero', disk);
  expect(await referenced()).toBeLessThan(1);
});

test('the kernel’s client mounts a share, and is named while it has a file open', async ({ host }) => {
  await host.sh(`poolbar share on --address 127.0.0.1 --smb-port 4450 --nfs-port 20490
    zfs create -o sharenfs=rw=127.0.0.1 tank/media; mkdir view`);
  const view = '/home/ordinary/view';
  await host.root(
    `mount -i -t nfs4 -o vers=4.2,addr=127.0.0.1,clientaddr=127.0.0.1,port=20490 127.0.0.1:/mnt/tank/media ${view}`,
  );
  expect(
    await host.sh('head -c 2M /dev/urandom | tee view/f > f; cmp f $MNT/tank/media/f; stat -c %U $MNT/tank/media/f'),
  ).toBe('ordinary');
  expect(await host.refusal('exec 3< view/f; zfs destroy tank/media 3<&-')).toContain('shared with this computer');
  await host.root(`umount ${view}`);
  await host.sh('zfs destroy tank/media; poolbar share off');
});

test('programs find all that they rely on, but for three things that NFS lacks', async ({ host }) => {
  const { stdout } = await host.attempt('habits.sh $MNT/tank');
  const failed = [...stdout.matchAll(/^FAIL (\S+):/gm)].map(([, name]) => name);
  expect(failed, stdout).toEqual(['birth-time', 'deleted-while-open', 'rename-without-replacing']);
  expect(stdout.match(/^ok /gm)).toHaveLength(25);
});

test('a dataset shows as soon as it is mounted, though its empty folder was just listed', async ({ host }) => {
  const expectToReturn = async (folder: string, away: string, back: string): Promise<void> => {
    expect(await host.sh(`echo before > "$1/f"; ${away}; ls -A "$1"`, folder)).toBe('');
    expect(await host.sh(`${back}; echo after >> "$1/f"; cat "$1/f"`, folder)).toBe('before\nafter');
  };
  await host.sh(`zfs create "tank/my docs"; poolbar mount tank view
    echo password1 | zfs create -o encryption=on -o keyformat=passphrase "tank/my docs/secret"`);

  await test.step('unlocked, while a program sits in the folder', () =>
    expectToReturn(
      '/mnt/tank/my docs/secret',
      'zfs unmount -u "tank/my docs/secret"',
      'cd "$1"; echo password1 | zfs mount -l "tank/my docs/secret"',
    ));

  await test.step('mounted, and seen through a second mount', () =>
    expectToReturn('view/my docs', 'zfs unmount "tank/my docs"', 'zfs mount "tank/my docs"'));

  await test.step('made on top of a folder', async () => {
    await host.sh('mkdir $MNT/tank/plain; ls $MNT/tank/plain; zfs create tank/plain; echo in > $MNT/tank/plain/f');
    expect(await host.sh('poolbar exec -- cat /mnt/tank/plain/f')).toBe('in');
  });
  await host.sh('poolbar unmount ~/view');
});

test('the mounts of renamed and destroyed datasets and snapshots leave the mount table', async ({ host }) => {
  await host.sh(`zfs create -p tank/a/inner; zfs create tank/b; touch $MNT/tank/{f,a/inner/f,b/f}
    zfs snapshot tank@one; zfs snapshot tank@two; cat $MNT/tank/.zfs/snapshot/{one,two}/f`);
  const below = ['.zfs/snapshot/one', '.zfs/snapshot/two', 'a', 'a/inner', 'b'];
  expect(await mountsOf(host)).toEqual(['/mnt/tank', ...below.map((path) => `/mnt/tank/${path}`)]);
  await host.sh('zfs rename tank/a tank/c; zfs destroy tank/b; zfs destroy tank@one; zfs rename tank@two tank@three');
  // The new name may be mounted already.
  expect((await mountsOf(host)).filter((path) => path !== '/mnt/tank/c')).toEqual(['/mnt/tank']);
  expect(await host.sh('cd $MNT/tank; ls . c/inner .zfs/snapshot/three | xargs')).toBe(
    '.: c f .zfs/snapshot/three: a b f c/inner: f',
  );
});

test('a full host disk suspends that pool alone, however many writers wait, and loses no write', async ({ host }) => {
  await host.root('mkdir /small; mount -t tmpfs -o size=60M,uid=4321 small /small');
  await host.sh('truncate -s 256M /small/a; zpool create tight /small/a; head -c 256K /dev/urandom > data');
  // More than the server has threads, and than the client has request slots. The files are opened first, since
  // writers that make files in one folder would wait for each other.
  const writing = host.attempt(`
    for n in {1..48}; do exec {file}> $MNT/tight/$n; files+=($file); done
    zpool sync tight; cat /dev/zero > /small/ballast || :
    for file in "\${files[@]}"; do dd if=data bs=1M conv=fsync >&$file & writers+=($!); done
    for writer in "\${writers[@]}"; do wait $writer; done`);
  await expect.poll(healthOf(host, 'tight'), PATIENTLY).toBe('SUSPENDED');
  await expect.poll(() => host.sh('pgrep -cx dd'), PATIENTLY).toBe('48');
  expect(await host.sh('poolbar status')).toContain('The disk that holds /small/a is full');
  const write = 'timeout -s KILL 60 dd if=data of="$1" conv=fsync bs=1M; cmp data "$1"';
  await host.sh(write, '/mnt/tank/f');
  await host.sh(`zfs create tank/new; ${write}`, '/mnt/tank/new/f');
  expect(Number(await host.sh('poolbar exec -- cat /proc/fs/nfsd/threads'))).toBeGreaterThan(16);

  await host.sh('rm /small/ballast; zpool clear tight');
  expect(await writing).toMatchObject({ status: 0 });
  await host.sh('for n in {1..48}; do cmp data $MNT/tight/$n; done');
  await expect.poll(() => host.sh('poolbar exec -- cat /proc/fs/nfsd/threads'), PATIENTLY).toBe('16');
});

test('a full pool tells its writers so, and keeps what it had', async ({ host }) => {
  // ZFS crawls as it nears its limit, so a reservation takes nearly all the room first.
  await host.sh(`echo kept > $MNT/tank/f; zpool sync
    zfs create -u -o reservation=$(($(zfs list -Hpo available tank) - 2000000)) tank/ballast`);
  expect(await host.refusal('head -c 20M /dev/urandom | dd of=$MNT/tank/big conv=fsync bs=1M')).toMatch(
    /No space left/,
  );
  expect(await host.sh('rm $MNT/tank/big; cat $MNT/tank/f')).toBe('kept');
});

test('a lent disk goes and returns under another name, and its writer goes on', async ({ host }) => {
  const disk = await host.root('modprobe loop; truncate -s 128M /disk.img; losetup --find --show /disk.img');
  await host.sh('zpool create -f single "$1"; echo before > $MNT/single/f; zpool sync', disk);
  await host.root('cp /disk.img /drawer.img; truncate -s 0 /disk.img; losetup -c "$1"', disk);
  const writing = host.attempt('head -c 3M /dev/urandom | tee data | dd of=$MNT/single/new bs=1M conv=fsync');
  await expect.poll(healthOf(host, 'single'), PATIENTLY).toBe('SUSPENDED');
  await host.root('chown ordinary "$(losetup --find --show /drawer.img)"');
  await expect.poll(healthOf(host, 'single'), PATIENTLY).toBe('ONLINE');
  expect(await writing).toMatchObject({ status: 0 });
  expect(await host.sh('cmp data $MNT/single/new; cat $MNT/single/f')).toBe('before');
});

test('files that are open go on through a killed service, sleep and a killed QEMU', async ({ host }) => {
  await host.sh('zfs create tank/child; echo inside > $MNT/tank/child/f; zfs unmount tank/child; ls $MNT/tank/child');
  const { vm } = await statusOf(host);
  const output = await host.sh(
    `exec 3> $MNT/tank/log
     note() { echo "$1" >&3; sync $MNT/tank/log; }
     note start
     kill -KILL ${SERVICE}; note 'no service'; poolbar start 3>&-
     # lsof looks at every mount, so it would wait for a server that sleeps.
     service=${SERVICE}; kill -STOP $1 $service; sleep 5; kill -CONT $1 $service; note awake
     kill -KILL $1; note 'new guest'
     poolbar start 3>&-; cat $MNT/tank/log $MNT/tank/child/f`,
    `${vm.pid}`,
  );
  // The new guest has mounted the child again.
  expect(output).toBe('start\nno service\nawake\nnew guest\ninside');
  expect((await statusOf(host)).vm.pid).not.toBe(vm.pid);
});

test('a stop names the programs with open files, and SIGTERM unmounts all the same', async ({ host }) => {
  const holder = await host.sh('zfs create tank/child; sleep 600 > $MNT/tank/child/f 2>&1 & echo $!');
  expect(await host.refusal('poolbar stop')).toContain(`sleep (${holder})`);
  await host.sh(`kill -TERM ${SERVICE}`);
  await expect.poll(() => host.sh('pgrep -c qemu-system || :'), PATIENTLY).toBe('0');
  expect(await mountsOf(host)).toEqual([]);
  expect(await host.sh('kill "$1"; poolbar start; ls $MNT/tank/child', holder)).toBe('f');
});

test('a forced unmount does not wait for a server that is gone', async ({ host }) => {
  const { vm } = await statusOf(host);
  await host.sh(`ls $MNT/tank; kill -KILL ${SERVICE} "$1"`, `${vm.pid}`);
  await host.sh(`timeout 30 sudo -n ${HELPER} unmount /mnt/tank force`);
  expect(await mountsOf(host)).toEqual([]);
  expect(await host.sh('poolbar start; echo back > $MNT/tank/f; cat $MNT/tank/f')).toBe('back');
});

test('a helper that takes no address still mounts', async ({ host }) => {
  await host.root(`cp ${HELPER} /helper; sed -i 's/^VERSION=.*/VERSION=1/; s/ | mount:5)/)/' ${HELPER}`);
  try {
    await host.sh('zfs unmount tank; zfs mount tank; echo text > $MNT/tank/f');
    expect(await optionsOf(host, '/mnt/tank')).toMatch(/,addr=127\.0\.0\.1$/);
  } finally {
    await host.root(`cp /helper ${HELPER}`);
  }
});

test('the guard brings back a dead server for its mounts, and ends them if it can not', async ({ host }) => {
  const guard = 'node /test-host/dist/service.cjs guard';
  const killAll = async () => host.sh(`kill -KILL ${SERVICE} "$1"`, `${(await statusOf(host)).vm.pid}`);
  await host.sh('echo kept > $MNT/tank/f');
  await killAll();
  expect(await host.sh(`${guard}; cat $MNT/tank/f`)).toBe('kept');
  await killAll();
  await host.sh(`LINUX_QEMU_QEMU_BIN=false ${guard}`);
  expect(await mountsOf(host)).toEqual([]);
  await expect.poll(() => host.sh(`echo ${SERVICE}`), PATIENTLY).toBe('');
  expect(await host.sh('poolbar start; cat $MNT/tank/f')).toBe('kept');
});

test('a kernel that mounts through the private socket keeps its open file through a killed service and QEMU', async ({
  host,
}) => {
  const bridge = `require('net').createServer((client) => {
    const socket = require('net').connect('.local/state/poolbar/run/nfs.sock');
    client.pipe(socket).pipe(client);
    for (const [one, other] of [[client, socket], [socket, client]]) one.on('error', () => other.destroy());
  }).listen(4242, '127.0.0.1', () => console.log('listening'))`;
  const pid = await host.sh(
    'node -e "$1" > bridge.log 2>&1 & echo $!; until [ -s bridge.log ]; do sleep 1; done',
    bridge,
  );
  const output = await host.sh(
    `mkdir view; sudo -n ${HELPER} mount 4242 /tank "$PWD/view"
     exec 3> view/log
     note() { echo "$1" >&3; sync view/log; }
     note start; head -c 20M /dev/urandom | tee data > view/data
     kill -KILL ${SERVICE}; poolbar start 3>&-; note 'new service'
     kill -KILL $1; note 'new guest'
     exec 3>&-; sudo -n ${HELPER} unmount "$PWD/view" gently; kill $2
     poolbar exec -- cat /mnt/tank/data | cmp - data; poolbar exec -- cat /mnt/tank/log`,
    ...[`${(await statusOf(host)).vm.pid}`, pid],
  );
  expect(output).toBe('start\nnew service\nnew guest');
});

test('logout and shutdown export the pools before QEMU ends', async ({ host }) => {
  test.setTimeout(1_200_000);
  const exportCount = async () => (await host.sh('zpool history tank')).split('zpool export').length - 1;
  const inDesktop = 'export XDG_RUNTIME_DIR=/run/user/$UID';
  const qemuCount = () => host.sh('pgrep -c qemu-system || :');
  // As GNOME starts an app.
  const startAsApp = `${inDesktop}; systemd-run --user --scope --unit=app-poolbar -p TimeoutStopSec=5 poolbar start`;
  let exports = await exportCount();

  await test.step('a logout, after the app has died with its display', async () => {
    await host.root('systemctl start dbus user@4321');
    await host.sh(`poolbar stop; ${startAsApp}; echo logout > $MNT/tank/f; kill -KILL ${SERVICE}`);
    await host.root('systemctl stop user@4321');
    expect([await qemuCount(), await mountsOf(host)]).toEqual(['0', []]);
    exports += 2;
    expect([await exportCount(), await host.sh('cat $MNT/tank/f')]).toEqual([exports, 'logout']);
  });

  await test.step('a shutdown, with the service running', async () => {
    await host.sh('echo shutdown > $MNT/tank/f');
    await host.powerOff();
    await host.boot();
    expect([await exportCount(), await host.sh('cat $MNT/tank/f')]).toEqual([exports + 1, 'shutdown']);
  });
});

test('systemd mounts pools at boot from the units, and closes them at shutdown', async ({ host }) => {
  await host.sh(`head -c 32 /dev/urandom > key; zfs create -o exec=off "tank/my docs"
    zfs create -o canmount=noauto tank/manual
    zfs create -o encryption=on -o keyformat=raw -o keylocation=file://$PWD/key tank/secret
    zfs mount tank/manual; for name in "my docs" manual secret; do echo "$name" > "$MNT/tank/$name/f"; done
    poolbar units units; poolbar stop`);
  await host.root('cp -R ~ordinary/units/. /etc/systemd/system/');
  await host.powerOff();
  await host.boot();

  const units = ['mnt-tank.mount', 'mnt-tank-my\\x20docs.mount', 'mnt-tank-secret.mount'];
  await test.step('the boot', async () => {
    expect(await host.root('systemctl is-active "$@" | xargs', ...units)).toBe('active active active');
    expect(await optionsOf(host, '/mnt/tank')).toMatch(/nosuid,nodev.*vers=4\.2/);
    expect(await host.sh('cd $MNT/tank; cat "my docs/f" secret/f; ls manual')).toBe('my docs\nsecret');
    expect(await host.refusal('cd "$MNT/tank/my docs"; cp /bin/true .; ./true')).toContain('./true: Permission denied');
  });

  await test.step('a dataset that is mounted on request', async () => {
    await host.root('systemctl start mnt-tank-manual.mount');
    expect(await host.sh('echo more >> $MNT/tank/manual/f; cat $MNT/tank/manual/f')).toBe('manual\nmore');
  });

  await test.step('the shutdown', async () => {
    await host.root('cd ~ordinary/units; find . ! -type d -exec rm /etc/systemd/system/{} \\;');
    await host.powerOff();
    await host.boot();
    expect(
      await host.sh('zpool history tank | grep -c "zpool export"; zfs mount tank/manual; cat $MNT/tank/manual/f'),
    ).toBe('2\nmanual\nmore');
  });
});
