import { expect, test } from '../support/fixtures';
import { TREES } from '../support/folder-trees';
import { giveMacRow } from '../support/mac';
import { beforeGuestEnd } from '../support/protected-history';

const describe = (install, folder) => install.sh(`${TREES} describe ${folder}`);
const recovered = async (install) => {
  await install.sh('rm -rf back; poolbar recover docs ./back');
  return describe(install, 'back');
};

const KILLS = {
  'a cancelled run': (install, command) => command.kill('SIGINT'),
  'a killed service': (install) => process.kill(install.servicePid, 'SIGKILL'),
  'a killed guest': async (install) => process.kill((await install.status()).vm.pid, 'SIGKILL'),
};

for (const [name, kill] of Object.entries(KILLS)) {
  test(`${name} leaves the last moment whole, and the next run right`, async ({ newInstall }) => {
    const own = newInstall();
    await own.sh(`truncate -s 256M a; zpool create vault a; mkdir docs; ${TREES} change docs kills 60
      head -c 8M /dev/urandom > docs/big; poolbar backup add ./docs vault --when manual; poolbar backup run docs`);
    const before = await describe(own, 'docs');
    await own.sh(`${TREES} change docs more 30; head -c 8M /dev/urandom > docs/big`);
    const stall = '{ head -c 5M; zpool sync; touch /run/stalled; sleep 600; } | $real "$@"; exit';
    await beforeGuestEnd(own, `if [ $1 = apply ] && [ ! -e /run/stalled ]; then ${stall}; fi`);
    const command = own.spawn('poolbar', ['backup', 'run', 'docs']);
    await expect.poll(async () => (await own.attempt('poolbar exec -- test -e /run/stalled')).status).toBe(0);
    await kill(own, command);
    await expect.poll(() => command.exitCode ?? command.signalCode).toBeTruthy();

    await own.sh('poolbar start');
    expect(await own.refusal('touch $MNT/vault/docs/new')).toContain('Read-only');
    expect(await recovered(own)).toBe(before);
    await own.sh('poolbar backup run docs');
    expect(await recovered(own)).toBe(await describe(own, 'docs'));
    expect(await own.sh('zfs list -Ht snapshot vault/docs | wc -l; zpool export vault')).toBe('2');
  });
}

test('with the Mac’s row, attributes are ._ files in the copy, and come back as attributes', async ({ newInstall }) => {
  const mac = giveMacRow(newInstall());
  await mac.sh(`truncate -s 256M a; zpool create vault a; mkdir docs; ${TREES} change docs mac 80; echo x > docs/tagged
    setfattr -n user.com.apple.ResourceFork -v fork docs/tagged; setfattr -n user.com.apple.metadata:_kMDItemUserTags -v red docs
    poolbar backup add ./docs vault --when manual; poolbar backup run docs`);
  expect(await mac.sh('poolbar exec -- ls -A $MNT/vault/docs')).toMatch(/^\._\.$[^]*^\._tagged$/m);
  expect(await recovered(mac)).toBe(await describe(mac, 'docs'));
});

test('an encrypted pool that is ejected or locked is opened for the run, or says what it needs', async ({ box }) => {
  await box.sh(`truncate -s 256M a; mkdir docs; echo one > docs/f
    echo password1 | zpool create -O encryption=on -O keyformat=passphrase -O pbkdf2iters=100000 vault a
    poolbar backup add ./docs vault --when manual; poolbar backup run docs; zpool export vault; echo two > docs/f`);
  expect(await box.refusal('poolbar backup run docs')).toContain('vault is locked');
  await box.sh(`echo password1 > key; echo password1 | zpool import -l -d . vault; zfs set keylocation=file://$PWD/key vault
    zpool export vault; poolbar backup run docs; poolbar verify docs`);
  expect(await recovered(box)).toBe(await describe(box, 'docs'));
  expect(await box.sh('zpool list -Ho name')).toBe('');
});

test('a name of more than 255 bytes is kept, or named where the pool can’t hold it', async ({ box }) => {
  // The host's own disk takes no such name, as a Mac's does. A pool's folder can.
  const name = 'é'.repeat(200);
  await box.sh(
    `truncate -s 256M a b c; zpool create -O longname=on tank a; zpool create vault b
     zpool create -o feature@longname=disabled old c; mkdir $MNT/tank/docs; echo long > "$MNT/tank/docs/$1"
     poolbar backup $MNT/tank/docs vault; poolbar recover vault/docs $MNT/tank/back`,
    name,
  );
  expect(await box.sh('cat "$MNT/tank/back/$1"', name)).toBe('long');
  expect(await box.attempt('poolbar backup $MNT/tank/docs old')).toMatchObject({
    status: 3,
    stdout: expect.stringContaining(name),
  });
});
