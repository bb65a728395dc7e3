import { statSync } from 'node:fs';
import { mountAbilities } from '../electron/host/mounts/choose-method';
import { expect, ONE_PROCESSOR, test as base } from './support/fixtures';
import { Install, project, sudo } from './support/install';
import { chownByName } from './support/nfs-calls';
import { portToSocket } from './support/nfs-socket';

const PRELUDE = 'helper() { SUDO_UID=${AS:-0} sh /tmp/helper "$@"; }; mkdir -p /client';
const copyHelperIn = (install) =>
  install.sh('poolbar exec -- sh -c "cat > /tmp/helper" < "$1"', `${project}/dist/poolbar-helper`);

// The guest's kernel is the NFS client here, so these tests need none on the host.
const test = base.extend({
  sharedServer: [
    async ({}, use) => {
      const install = new Install({ ...ONE_PROCESSOR, POOLBAR_MOUNTS: 'none', POOLBAR_MOUNT_ROOT: '/mnt' });
      await use(install);
      await install.dispose();
    },
    { scope: 'worker' },
  ],
  async server({ sharedServer }, use) {
    await sharedServer.sh('zpool create tank "$1"; zfs create "tank/my docs"', sharedServer.file('a'));
    await copyHelperIn(sharedServer);
    await use(sharedServer);
    await sharedServer.reset();
  },
  /** Runs a script that must succeed in the guest, and returns all that it printed. */
  async inGuest({ server }, use) {
    await use((script) => server.sh('poolbar exec -- sh -ec "$1" 2>&1', `${PRELUDE}; ${script}`));
  },
});

const url = async (server, path) => `nfs://127.0.0.1${path}?version=4&nfsport=${(await server.status()).nfs.port}`;

test("the helper's mount shows datasets, snapshots and rollbacks to a real client", async ({ server, inGuest }) => {
  expect(
    await inGuest('helper mount 2049 /tank /client; echo one > "/client/my docs/f"; grep " /client " /proc/mounts'),
  ).toMatch(/nfs4 .*nosuid,nodev.*vers=4\.2/);
  // One command, so that both versions are usually from the same second.
  const twoVersions = 'echo one > f; zfs snapshot "tank/my docs@s 1"; echo two > f; cat f ".zfs/snapshot/s 1/f"';
  expect(await inGuest(`cd "/client/my docs"; ${twoVersions}; ls ".zfs/snapshot/s 1"`)).toBe('two\none\nf');
  await server.sh('zfs rollback "tank/my docs@s 1"');
  expect(await inGuest('cat "/client/my docs/f"')).toBe('one');
  expect(await inGuest('helper unmount /client force; grep -c /client /proc/mounts || :')).toBe('0');
  await server.sh('zpool export tank; zpool import tank');
});

test('a client that just looked keeps no dataset busy, however fast the commands come', async ({ server, inGuest }) => {
  const round = 'zfs create tank/brief; ls /client/brief; zfs create tank/other; zfs destroy tank/other';
  expect(await inGuest(`helper mount 2049 /tank /client; ${round}; helper unmount /client force`)).toBe('');
  expect(await server.sh('zfs destroy tank/brief; zfs list -Ho name')).toBe('tank\ntank/my docs');
});

test('file handles outlast a restart, and files can be made at once', async ({ server, inGuest }) => {
  const rootHandle =
    'helper mount 2049 /tank /client; touch /client/new; ls "/client/my docs" >/dev/null; cut -d" " -f1- /proc/net/rpc/nfsd.export/content | grep -o "^.*uuid=[^,)]*" | sed "s/\\t.*uuid/ uuid/" | grep "tank " ; stat -c %i /client/new; helper unmount /client force';
  const before = await inGuest(rootHandle);
  const { port } = (await server.status()).nfs;
  await server.sh('poolbar stop');
  await copyHelperIn(server);
  expect(before).toMatch(/uuid=.*\n\d+$/);
  expect(await inGuest(rootHandle)).toBe(before);
  expect((await server.status()).nfs.port).toBe(port);
});

test('root reaches the host port; another user reaches nothing, even with sharenfs', async ({ server }) => {
  await server.sh(
    'zfs set sharenfs=insecure,rw tank; zfs create -o mountpoint=/elsewhere tank/e; zpool create -m /odd other "$1"',
    server.file('b'),
  );
  expect(await server.sh(`${sudo} nfs-ls "$1"`, await url(server, '/tank'))).toContain('my docs');
  const asNobody = `${sudo} setpriv --reuid 65534 --regid 65534 --clear-groups`;
  for (const path of ['/tank', '/']) {
    const { status, stdout } = await server.attempt(`${asNobody} nfs-ls "$1"`, await url(server, path));
    expect([status === 0, /tank|my docs/.test(stdout.replace(/Failed.*/g, ''))]).toEqual([false, false]);
  }
  await server.sh('chmod 755 ..');
  expect(await server.refusal(`${asNobody} ls $POOLBAR_STATE_DIR/run`)).toContain('Permission denied');
  expect(statSync(server.state).mode & 0o777).toBe(0o700);
  expect(await server.sh(`ss -Hltn "sport = $1" | awk '{ print $4 }'`, `${(await server.status()).nfs.port}`)).toMatch(
    /^127\.0\.0\.1:\d+$/,
  );
});

test('the private socket serves a real client, also after the service has changed', async ({ server }) => {
  const at = (path) => `nfs://127.0.0.1/tank${path}?version=4&nfsport=${port}`;
  const port = await portToSocket(server);
  const sum = await server.sh('head -c 8M /dev/urandom > data; poolbar exec -- tee /mnt/tank/data < data | cksum');
  // libnfs can write only a few KiB over version 4. The test host's kernel writes more.
  await server.sh('echo written > note; poolbar exec -- chmod 777 /mnt/tank; nfs-cp note "$1"', at('/note'));
  expect(await server.sh('poolbar exec -- cat /mnt/tank/note')).toBe('written');
  await server.endService();
  expect(await server.sh('poolbar start; nfs-cat "$1" | cksum', at('/data'))).toBe(sum);
  const connections = `poolbar exec -- busybox netstat -tn | awk '$5 == "127.0.0.1:2049" && $6 != "TIME_WAIT"'`;
  await expect.poll(() => server.sh(connections)).toBe('');
});

test('owners can be given by name in any domain, as a Mac gives them', async ({ server, inGuest }) => {
  const NO_SUCH_OWNER = 10_039;
  const [user, group, ids] = (await server.sh('id -un; id -gn; echo "$(id -u):$(id -g)"')).split('\n');
  await inGuest('touch /mnt/tank/f; chown 4242:4242 /mnt/tank/f');
  expect(await chownByName(server, ['tank', 'f'], `${user}x@local`, 'wheel')).toBe(NO_SUCH_OWNER);
  expect(await chownByName(server, ['tank', 'f'], `${user}@any domain`, group)).toBe(0);
  expect(await inGuest('stat -c %u:%g /mnt/tank/f')).toBe(ids);
});

test("the guest answers the host, but can't open a connection to it", async ({ server, inGuest }) => {
  const { port } = (await server.status()).nfs;
  // To the guest, 10.0.2.2 is the host's loopback.
  const connect = (address) =>
    inGuest(`timeout 3 bash -c ': </dev/tcp/${address}' 2>/dev/null && echo open || echo shut`);
  expect([await connect('127.0.0.1/2049'), await connect(`10.0.2.2/${port}`)]).toEqual(['open', 'shut']);
});

test('a pool that is mounted elsewhere is still served by its name', async ({ server, inGuest }) => {
  await server.sh(
    'zpool create -m /some/where named "$1"; poolbar exec -- touch /mnt/some/where/found',
    server.file('c'),
  );
  expect(await inGuest('helper mount 2049 /named /client; ls /client; helper unmount /client gently')).toBe('found');
});

test("--as-root lets a client read another system's private files", async ({ server, inGuest }) => {
  const read =
    'helper mount 2049 /tank /client; setpriv --reuid 501 cat /client/private || :; helper unmount /client force';
  expect(
    await inGuest(
      `echo secret > /mnt/tank/private; chown 4242 /mnt/tank/private; chmod 600 /mnt/tank/private; ${read}`,
    ),
  ).toContain('denied');
  await server.sh('poolbar mount --as-root tank view; poolbar unmount view');
  expect(await inGuest(read)).toBe('secret');
});

test('writers that wait for a suspended pool leave the server threads for other pools', async ({ server, inGuest }) => {
  const threads = (): Promise<string> => inGuest('cat /proc/fs/nfsd/threads');
  const waiting = (): Promise<string> => inGuest(`cat /proc/[0-9]*/stat 2>/dev/null | grep -c '(nfsd) D ' || :`);
  const file = server.file('b');
  await server.sh('zpool create stuck "$1"', file);
  await inGuest('mkdir -p /waiting; helper mount 2049 /stuck /waiting; helper mount 2049 /tank /client');
  // More writers than the server has threads. Files in one folder are made in turn, so they are opened first.
  const writing = server.attempt(
    'poolbar exec -- bash -ec "$1" bash "$2"',
    `echo text > /tmp/text; for n in {1..20}; do exec {file}> /waiting/$n; files+=($file); done; zpool sync stuck
     for type in write probe; do zinject -d "$1" -e io -T $type stuck; done
     for file in "\${files[@]}"; do dd if=/tmp/text conv=fsync >&$file & done; wait`,
    file,
  );
  try {
    await expect.poll(waiting).toBe('20');
    expect(await inGuest('echo fine > /client/f; sync /client/f; cat /mnt/tank/f')).toBe('fine');
  } finally {
    await inGuest('zinject -c all; zpool clear stuck');
    await writing;
    await inGuest('helper unmount /waiting gently; helper unmount /client gently');
  }
  expect(await inGuest('cat /mnt/stuck/* | grep -c text')).toBe('20');
  await expect.poll(threads).toBe('16');
});

test('the helper falls back to NFS 4.0 where 4.2 is refused', async ({ server, inGuest }) => {
  const serve = (versions: string): string =>
    `(cd /proc/fs/nfsd; echo 0 > threads; echo "${versions}" > versions; echo tcp 2049 > portlist; echo 16 > threads)`;
  server.afterTest(() => server.sh('poolbar stop'));
  const mount = 'helper mount 2049 /tank /client; ls /client; grep " /client " /proc/mounts';
  expect(await inGuest(`${serve('-4.2')}; ${mount}; helper unmount /client gently`)).toMatch(/^my docs\n.*vers=4\.0/);
});

test('a failed mount of a server blames the missing NFS client only where there is none', async ({ server }) => {
  const { port } = (await server.status()).nfs;
  const refusal = await server.refusal(`poolbar mount 127.0.0.1:${port} no-such-pool other-view`);
  expect(refusal.includes('can’t mount NFS'), refusal).toBe(!(await mountAbilities(true)).nfsClient);
});

const GUARDS = [
  ['make-folder /etc/x', 'only makes folders in /mnt'],
  ['make-folder /mnt/../etc/x', 'not a plain path'],
  ['make-folder /mnt/tank/x', 'did not make /mnt/tank'],
  ['remove-folder /client', 'did not make'],
  ['mount 2049 /tank /client', 'does not belong to you'],
  ['mount 2049 /tank /tmp/link', 'symbolic link'],
  ['mount 2049,suid /tank /tmp/mine', 'not a port'],
  ['mount 2049 /tank /tmp/mine 127.0.0.1,suid', 'not a loopback address'],
  ['mount 2049 /tank /tmp/mine 128.0.0.1', 'not a loopback address'],
  ['mount 2049 /tank /tmp/full', 'not empty'],
  // The server is not this user's, so the helper spends no reserved port on it.
  ['mount 2049 /tank /tmp/mine', /denied|not permitted|Couldn't follow remote path/],
  ['unmount /proc force', 'did not mount'],
  ['lend /etc/passwd', 'not a disk'],
  ['lend /dev/null', 'not a disk'],
  ['take-back /dev/../etc', 'not a disk'],
  ['sh', 'Usage'],
];

test('the helper checks its own arguments', async ({ server, inGuest }) => {
  await inGuest('install -d -o 1000 /tmp/mine /tmp/full; touch /tmp/full/x; ln -s mine /tmp/link');
  for (const [args, complaint] of GUARDS) {
    const refusal = await server.refusal('poolbar exec -- sh -ec "$1"', `${PRELUDE}; AS=1000 helper ${args}`);
    expect(refusal, args).toMatch(complaint);
  }
  const made =
    'AS=1000 helper make-folder /mnt/a/b; stat -c %u /mnt/a /mnt/a/b; AS=1001 helper remove-folder /mnt/a/b || AS=1000 helper remove-folder /mnt/a/b; ls /mnt/a';
  expect(await inGuest(made)).toMatch(/^0\n1000\nThe helper did not make.*alone\.$/);
});
