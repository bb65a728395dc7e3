import { readFileSync } from 'node:fs';
import { expect, test } from '../support/fixtures';
import { sudo } from '../support/install';
import { giveMacRow } from '../support/mac';
import { handleOf, readByHandle } from '../support/nfs-calls';
import { socketOf } from '../support/nfs-socket';
import { PASSWORD, sharesOf, startSharing } from '../support/shares';

test.setTimeout(360_000);

const OPEN = '-o sharesmb=on -o sharenfs=rw,insecure';
const TREE = `truncate -s 256M a; zpool create tank a; zfs create ${OPEN} tank/open; zfs create tank/sibling
  zfs create -o sharesmb=off -o sharenfs=off tank/open/private; zfs create "tank/open/my docs"
  echo hello | tee $MNT/tank/open/{,"my docs"/}f > note; echo SECRET | tee $MNT/tank/{sibling,open/private}/f > /dev/null
  cd $MNT/tank/open; ln -s ../sibling/f up; ln -s $MNT/tank/sibling whole; ln -s private down; ln -s private/f file
  ln -s /etc system; zfs snapshot -r tank@one`;
const WAYS_OUT = ['up', 'whole/f', 'down/f', 'file', 'system/passwd', 'private/f', 'PRIVATE/f', '../sibling/f'];

const served = async (install) => [
  ...new Set((await sharesOf(install)).flatMap(({ dataset, url }) => (url ? dataset : []))),
];

/** Tries each way out of tank/open over both protocols. Returns all that the clients got. */
const tryWaysOut = ({ client }) =>
  client(
    `for path; do smb tank_open -c "get $path -" || :; nfs cat "tank/open/$path" || :; done 2>&1
     nfs cat tank/sibling/f 2>&1 || :; smb tank_open -c 'recurse; ls' 2>&1 || :`,
    ...WAYS_OUT,
    'private/.zfs/snapshot/one/f',
    '.zfs/snapshot/one/whole/f',
  );

test('a client reaches what is shared, and nothing else', async ({ box }) => {
  await box.sh(TREE);
  const clients = await startSharing(box);
  const { client, turnedAway, nfsPort, smbPort } = clients;

  await test.step('files go both ways, belong to the user, and a child inherits the share', async () => {
    await client('smb tank_open -c "put note by-smb"; nfs cp tank/open/by-nfs note');
    expect(await box.sh('cd $MNT/tank/open; cat by-*; stat -c %u by-* | uniq')).toBe(
      `hello\nhello\n${process.getuid()}`,
    );
    await box.sh('echo again > $MNT/tank/open/by-smb');
    expect(await client('smb tank_open -E -c "get by-smb -"; smb tank_open_my_docs -E -c "get f -"')).toBe(
      'again\nhello',
    );
    expect(await client('nfs cat "tank/open/my docs/f"')).toBe('hello');
  });

  await test.step('no guest, no SMB1, and no password in a file', async () => {
    const bare = `smbclient -p ${smbPort} //127.0.0.1/tank_open -c ls`;
    expect(await turnedAway(`${bare} -U %`)).toMatch(/ACCESS_DENIED|LOGON_FAILURE/);
    expect(await turnedAway(`${bare} -U guest%`)).toContain('LOGON_FAILURE');
    expect(await turnedAway('smb tank_open -m NT1 --option="client min protocol=NT1" -c ls')).toContain(
      'negotiation failed',
    );
    await box.refusal('grep -rqF "$1" $POOLBAR_STATE_DIR', PASSWORD);
  });

  await test.step('no link, name or path leads out', async () => {
    expect(await tryWaysOut(clients)).not.toMatch(/SECRET|root:|private +D/);
    expect(await client('nfs ls tank')).toMatch(/^\S.* open$/);
    await turnedAway(`nfs-ls "nfs://127.0.0.1/tank?version=4&nfsport=${nfsPort}"`);
  });

  await test.step('a snapshot is a previous version', async () => {
    await box.sh('echo newer > $MNT/tank/open/f');
    const [version] = /@GMT-\S+/.exec(await client('smb tank_open -c "allinfo f"'));
    expect(await client(`smb tank_open -E -c "get ${version}/f -"`)).toBe('hello');
  });

  await test.step('a value that can’t be honoured changes nothing', async () => {
    expect(await box.refusal('zfs set sharenfs=rw=nas.local tank/open')).toContain(
      '"nas.local" is not an IPv4 address',
    );
    expect(await box.sh('zfs get -Ho value sharenfs tank/open')).toBe('rw,insecure');
  });

  await test.step('a Time Machine disk shows its limit as its size', async () => {
    await box.sh('zfs set poolbar:time-machine=50M tank/open');
    const [, blocks, size] = /(\d+) blocks of size (\d+)/.exec(await client('smb tank_open -c ls'));
    expect(blocks * size).toBe(50 * 2 ** 20);
  });

  await test.step('with sharing off, nothing listens or runs', async () => {
    await box.sh('poolbar share off');
    expect(await box.sh(`ss -Hltn "sport = ${smbPort} or sport = ${nfsPort}"`)).toBe('');
    expect(await box.sh('poolbar exec -- sh -c "cat /proc/[0-9]*/comm || :"')).not.toMatch(/smbd|nfsdcld/);
  });
});

test('on the Mac’s path, no file handle leads to the host’s export or to an earlier share', async ({ newInstall }) => {
  const own = giveMacRow(newInstall());
  await own.sh(`truncate -s 256M a; zpool create tank a; zfs create ${OPEN} tank/open; zfs create ${OPEN} tank/sibling
    echo SECRET | poolbar exec -- tee $MNT/tank/sibling/f`);
  const { client, turnedAway, nfsPort } = await startSharing(own);
  const [shared, hosts] = [{ host: '127.0.0.1', port: nfsPort }, { path: socketOf(own) }];
  const handles = [await handleOf(shared, `${own.mnt}/tank/sibling/f`), await handleOf(hosts, '/tank/sibling/f')];
  expect(await readByHandle(shared, handles[0])).toBe('SECRET\n');

  await own.sh('zfs unshare tank/sibling');
  for (const handle of handles) expect(await readByHandle(shared, handle)).toBeNull();
  await turnedAway(`nfs-ls "nfs://127.0.0.1/tank?version=4&nfsport=${nfsPort}"`);
  await client('nfs ls tank/open');
  await own.sh('poolbar share off');
  expect(await readByHandle(hosts, handles[1])).toBe('SECRET\n');
});

test('what comes from elsewhere, or is locked, is not shared until it is asked for', async ({ box, newInstall }) => {
  const other = newInstall();
  await other.sh(
    `truncate -s 256M "$1"; zpool create -O sharesmb=on -O sharenfs=rw,insecure gift "$1"; echo gift > $MNT/gift/f
     zpool export gift; poolbar stop`,
    `${box.work}/b`,
  );
  const { client, turnedAway } = await startSharing(box);
  await box.sh('zpool import -d b gift; zfs snapshot gift@one; zfs send -p gift@one | zfs receive gift/received');
  expect(await served(box)).toEqual([]);
  await turnedAway('smb gift -c ls');
  await box.sh('zfs share gift; zpool export gift; zpool import -d b gift');
  expect(await served(box)).toEqual(['gift']);
  expect(await client('nfs cat gift/f')).toBe('gift');
  await turnedAway('smb gift -c "get received/f -"');

  await box.sh(`echo password1 | zfs create ${OPEN} -o encryption=on -o keyformat=passphrase -o pbkdf2iters=100000 gift/safe
    echo safe > $MNT/gift/safe/f`);
  expect(await client('nfs cat gift/safe/f; smb gift_safe -E -c "get f -"')).toBe('safe\nsafe');
  await box.sh('zfs unmount -u gift/safe');
  await turnedAway('smb gift_safe -c ls');
  await turnedAway('nfs cat gift/safe/f');
  await box.sh('echo password1 | zfs mount -l gift/safe');
  expect(await client('smb gift_safe -E -c "get f -"')).toBe('safe');
});

test('shares outlive a restart and a crash, and a client is named before it is cut off', async ({ newInstall }) => {
  const own = newInstall();
  await own.sh(`truncate -s 256M a; zpool create tank a; zfs create ${OPEN} tank/open; echo hello > $MNT/tank/open/f`);
  const { client, stay, turnedAway } = await startSharing(own);
  const readBoth = () => client('smb tank_open -E -c "get f -"; nfs cat tank/open/f');

  const leave = await stay('tank_open');
  for (const command of ['zpool export tank', 'poolbar stop', 'zfs destroy tank/open'])
    expect(await own.refusal(command)).toContain('family at this computer');
  await leave();
  expect(await readBoth()).toBe('hello\nhello');

  await own.sh('poolbar stop; poolbar start');
  expect(await readBoth()).toBe('hello\nhello');

  const { pid } = (await own.status()).vm;
  process.kill(pid, 'SIGKILL');
  await expect.poll(async () => (await own.status()).vm).not.toMatchObject({ pid });
  await own.sh('poolbar start');
  expect(await readBoth()).toBe('hello\nhello');

  await own.endService();
  await own.sh('poolbar start');
  expect(await readBoth()).toBe('hello\nhello');

  await stay('tank_open');
  await own.sh('zpool export -f tank; zpool import -d a tank; poolbar share user remove family');
  expect(await turnedAway('smb tank_open -c ls')).toContain('LOGON_FAILURE');
});

/** Makes a network namespace, and returns its holder's pid and what runs a command in it as the user. */
async function newNetwork(install) {
  const holder = install.spawn('sh', ['-c', `exec ${sudo} unshare --net sh -c 'echo $$; exec cat'`]);
  const pid = Number((await holder.stdout[Symbol.asyncIterator]().next()).value);
  const enter = `${sudo && 'sudo -E'} nsenter --net=/proc/${pid}/ns/net`;
  return { pid, enter, within: `${enter} -S ${process.getuid()} -G ${process.getgid()} env PATH="$PATH"` };
}

test('other computers get what their addresses are allowed', async ({ newInstall }) => {
  const own = newInstall();
  const [here, there] = [await newNetwork(own), await newNetwork(own)];
  await own.sh(`${here.enter} sh -ec 'ip link set lo up; ip link add name lan type veth peer name lan netns ${there.pid}
      ip address add 192.0.2.1/24 dev lan; ip link set lan up'
    ${there.enter} sh -ec 'ip address add 192.0.2.2/24 dev lan; ip link set lan up'
    ${here.within} poolbar start; ${TREE}`);
  const clients = await startSharing(own, { address: '192.0.2.1', within: there.within });
  const { client, turnedAway, stay, nfsPort } = clients;

  expect(await client('smb tank_open -E -c "get f -"; nfs cat tank/open/f')).toBe('hello\nhello');
  expect(await tryWaysOut(clients)).not.toMatch(/SECRET|root:|private +D/);
  await turnedAway(`${there.within} nfs-ls "nfs://192.0.2.1/tank?version=4&nfsport=${nfsPort}"`);
  const leave = await stay('tank_open');
  expect(await own.refusal('zpool export tank')).toContain('family at 192.0.2.2');
  await leave();

  await own.sh('zfs set sharenfs=rw=@192.0.2.0/24,ro=192.0.2.2,insecure tank/open');
  expect(await turnedAway('nfs cp tank/open/new note')).toContain('ROFS');
  await own.sh('zfs set sharenfs=rw=192.0.2.3:127.0.0.1,insecure tank/open');
  await turnedAway('nfs cat tank/open/f');
  await own.sh('zfs set sharenfs=rw=@192.0.2.0/24,insecure tank/open');
  await client('nfs cp tank/open/new note');
  expect(readFileSync(`${own.mnt}/tank/open/new`, 'utf8')).toBe('hello\n');
});
