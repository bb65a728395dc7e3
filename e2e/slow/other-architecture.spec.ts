import { execFileSync } from 'node:child_process';
import { expect, test } from '../support/fixtures';
import { project, runtime } from '../support/install';
import { runMainJob } from '../support/main-job';

const [other, machine] = process.arch === 'arm64' ? ['amd64', 'x86_64'] : ['arm64', 'aarch64'];

/** Makes the install's `poolbar` a copy that carries the other architecture's image. */
async function withOtherGuest(install) {
  const built = execFileSync('npm', ['run', '--silent', 'image', '--', other], { cwd: project, encoding: 'utf8' });
  await install.useCopyOfCheckout();
  // The keeper and the relay run on the host, so they stay this computer's.
  await install.sh(
    'cp -Rs "$1" ../dist/image; ln -sf "$2"/poolbar-* ../dist/image',
    built.trim().split('\n').at(-1),
    runtime().image,
  );
  return install;
}

test(`the ${other} guest does the main job, and pools move between the two`, async ({ newInstall, box }) => {
  const own = await withOtherGuest(newInstall());
  expect(await own.sh('poolbar exec -- uname -m')).toBe(machine);
  await runMainJob(own);
  expect((await own.sh('"$1/e2e/support/habits.sh" $MNT/tank', project)).match(/^ok/gm)).toHaveLength(28);
  const file = `${own.work}/tank.zpool`;
  const secret = 'echo password | zfs create -o encryption=on -o keyformat=passphrase tank/secret';
  const sum = await own.sh(`${secret}; head -c 5M /dev/urandom | tee $MNT/tank/secret/r | cksum; zpool export tank`);

  const reopen =
    'echo password | zpool import -l -d "$1" tank >/dev/null; cksum < $MNT/tank/secret/r; zpool scrub -w tank; zpool status -x';
  const healthy = `${sum}\nall pools are healthy`;
  expect(await box.sh(`${reopen}; echo here > $MNT/tank/g; zpool export tank`, file)).toBe(healthy);
  expect(await own.sh(`poolbar stop; ${reopen}; cat $MNT/tank/g`, file)).toBe(`${healthy}\nhere`);

  await box.sh('zpool create native "$1"; echo made here > $MNT/native/f; zpool export native', box.file('native'));
  expect(await own.sh('zpool import -d "$1" native; cat $MNT/native/f; zpool export native', box.work)).toBe(
    'made here',
  );
});

test(`the ${other} guest serves NFS to the helper's mount, as on a Mac`, async ({ newInstall }) => {
  const own = await withOtherGuest(newInstall({ POOLBAR_MOUNTS: 'none' }));
  await own.sh(
    'poolbar zpool create tank "$1"; poolbar exec -- sh -c "cat > /tmp/helper" < ../dist/poolbar-helper',
    own.file('a'),
  );
  const client = `mkdir /client; SUDO_UID=0 sh /tmp/helper mount 2049 /tank /client; cd /client
    echo old > f; zfs snapshot tank@one; echo new > f; cat f .zfs/snapshot/one/f; cd /; umount -R /client`;
  expect(await own.sh('poolbar exec -- sh -ec "$1"', client)).toBe('new\nold');
});
