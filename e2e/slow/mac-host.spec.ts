import { test as base, expect } from '@playwright/test';
import { sharedHost } from '../support/host-fixture';
import { macVariables } from '../support/mac';

// Poolbar with the Mac's row of the platform table, as an ordinary user: NFS 4.0 through the private socket, no FUSE
// and no helper. Linux's client mounts it, behind stand-ins for a Mac's programs.

const TOOLS = '/test-host/mac';
const VARIABLES = { ...macVariables(TOOLS), POOLBAR_MOUNTS: 'auto', MNT: '~/Pools' };
const PRELUDE = `export ${Object.entries(VARIABLES)
  .map(([name, value]) => `${name}=${value}`)
  .join(' ')}
  service() { xargs < ~/.local/state/poolbar/run/owner.lock; }
  # A command that hangs fails the test, and does not wait for its limit.
  poolbar() { timeout 120 /test-host/bin/poolbar "$@"; }`;
const REQUEST = `const body = Buffer.from(JSON.stringify({ method: process.argv[1], params: JSON.parse(process.argv[2]) }));
  const socket = require('net').connect('.local/state/poolbar/run/service.sock');
  socket.once('data', () => {
    socket.write(Buffer.concat([Buffer.from(Uint32Array.of(body.length, 1, 1).buffer), body]));
    socket.once('data', (answer) => console.log(answer.toString('utf8', 12)) || socket.destroy());
  })`;

const test = base.extend({
  sharedHost: sharedHost(PRELUDE, (host) =>
    host.root(`modprobe -a loop nfsv4
      echo 'ordinary ALL=(root) NOPASSWD: /usr/bin/mount, /usr/bin/umount, ${TOOLS}/hdiutil' > /etc/sudoers.d/mac`),
  ),

  /** Each test finds the pool `tank`, new and alone. */
  async mac({ sharedHost }, use) {
    await sharedHost.sh('truncate -s 512M tank.zpool; zpool create tank tank.zpool');
    await use(sharedHost);
    await sharedHost.sh('timeout 120 zpool export -af; rm -rf ./*');
  },
});
test.setTimeout(900_000);

/** Asks the service as the window would. */
const request = async (mac, method, params) =>
  JSON.parse(await mac.sh('timeout 120 node -e "$@"', REQUEST, method, JSON.stringify(params)));

test('no request with a path inside a pool waits for the service itself', async ({ mac }) => {
  const tank = '/home/ordinary/Pools/tank';
  expect(await mac.sh('grep " $MNT/tank " /proc/mounts')).toMatch(/^<\S+nfs\.sock>:\/tank .*vers=4\.0.*acregmax=1,/);
  await mac.sh('echo old > dropped; mkdir $MNT/tank/docs; zfs create tank/child');

  await test.step('copying in', async () => {
    expect(await request(mac, 'files.copyIn', { pool: 'tank', paths: ['/home/ordinary/dropped'] })).toEqual([
      `${tank}/dropped`,
    ]);
    expect(await request(mac, 'drop.inspect', { paths: [`${tank}/dropped`] })).toMatchObject({ kind: 'inside' });
  });

  await test.step('history, search and restore', async () => {
    await mac.sh(
      'cd $MNT/tank; mv dropped docs/f; zfs snapshot -r tank@one; echo new > docs/f; ln -s $PWD/docs ~/link',
    );
    expect(await mac.sh('poolbar history link/f --json')).toContain('tank@one');
    expect(await mac.sh('cd $MNT/tank/docs; poolbar find f .')).toContain(`${tank}/docs/f`);
    await mac.sh('cd $MNT/tank; poolbar restore docs/f --from one --to child; poolbar restore docs/f --from one');
    expect(await mac.sh('cd $MNT/tank; cat docs/f child/f')).toBe('old\nold');
  });

  await test.step('mounting and unmounting', async () => {
    await mac.sh('zfs create -o mountpoint=/other tank/other; echo other > $MNT/other/f');
    expect(await mac.sh('cd $MNT/tank; poolbar mount tank/other docs/view >&2; cat docs/view/f')).toBe('other');
    await mac.sh('poolbar unmount $MNT/tank/docs/view; [ ! -e $MNT/tank/docs/view/f ]');
  });

  await test.step('a backup to a file, and its recovery', async () => {
    await mac.sh('cd $MNT/tank/docs; poolbar backup tank/child ./child.zfs; poolbar recover ./child.zfs tank/back');
    expect(await mac.sh('cat $MNT/tank/back/f')).toBe('old');
  });
});

test('a copy goes on while the service is stopped, and while it is killed and replaced', async ({ mac }) => {
  await mac.sh(`head -c 4M /dev/urandom > piece; exec 3> $MNT/tank/copy
    add() { timeout 60 dd if=piece bs=1M conv=fsync status=none >&3; }
    add; kill -STOP $(service); add
    kill -KILL $(service); add
    poolbar start 3>&- & add; wait $!; add
    poolbar exec -- cat $MNT/tank/copy | cmp - <(cat piece{,,,,})`);
  expect(await mac.sh('sleep 600 > $MNT/tank/held 2>&1 & ! poolbar stop 2>&1; kill $!')).toMatch(
    /in use by sleep \(\d+\)/,
  );
});

test('a child dataset shows as soon as it is unlocked, though its empty folder was just listed', async ({ mac }) => {
  await mac.sh(`echo password1 | zfs create -o encryption=on -o keyformat=passphrase -o pbkdf2iters=100000 tank/secret
    echo before > $MNT/tank/secret/f; zfs unmount -u tank/secret`);
  expect(await mac.sh('ls -A $MNT/tank/secret')).toBe('');
  expect(await mac.sh('echo password1 | zfs mount -l tank/secret; cat $MNT/tank/secret/f')).toBe('before');
});

test('a dataset goes to a restic repository, and comes back', async ({ mac }) => {
  await mac.sh(`zfs create -p tank/top/child; cd $MNT/tank/top; echo aaaa > f; touch -d 2020-01-01 f; echo child > child/g; cd
    echo 'correct horse' > pw; poolbar backup add tank/top restic://./repo -r --name off --when manual --password-file pw
    poolbar backup run off; echo bbbb > $MNT/tank/top/f; touch -d 2020-01-01 $MNT/tank/top/f; poolbar backup run off
    poolbar recover off tank/back; poolbar recover off ./files; poolbar backup remove off`);
  expect(await mac.sh('cat {$MNT/tank/back,files}/{f,child/g} | xargs')).toBe('bbbb child bbbb child');
});

test('an attached volume keeps its synced writes, and its open file, through a killed guest', async ({ mac }) => {
  const said =
    await mac.sh(`zfs create -V 16M tank/vm; disk=$(poolbar volume attach tank/vm); head -c 1M /dev/urandom > piece
    exec 3<> "$disk"; add() { timeout 300 dd if=piece bs=1M conv=fsync status=none >&3; }
    add; kill -KILL $(poolbar status --json 3>&- | node -p 'JSON.parse(fs.readFileSync(0)).vm.pid'); add
    zfs destroy tank/vm 2>&1 3>&- || :; exec 3>&-
    zpool export tank; zpool import -d . tank; poolbar volume detach tank/vm
    poolbar volume export tank/vm out.raw; cat piece piece | cmp -n 2M - out.raw`);
  expect(said).toContain('in use by bash');
});

test('the self-test passes, with the steps that a Mac takes', async ({ sharedHost }) => {
  const { stdout } = await sharedHost.attempt('poolbar stop; /test-host/bin/poolbar doctor --self-test');
  console.log(stdout);
  expect(stdout).toMatch(
    /by the private socket[^]*ok +Flushes reach[^]*ok +Make and reopen[^]*ok +Keep a lock[^]*self-test passed/,
  );
});
