import { expect, test } from './support/fixtures';
import { asUser, copyCheckout } from './support/as-user';
import { project, sudo } from './support/install';

async function fromCheckout(install, script) {
  await copyCheckout(install);
  return asUser(install, script);
}

const MAIN_JOB = `
  truncate -s 1G tank.zpool; zpool create tank tank.zpool; zfs create -p tank/a/b
  cd "$ROOT/tank"; echo hello > a/b/f; zfs snapshot -r tank@one; cat a/b/.zfs/snapshot/one/f
  stat -c %U . a a/b a/b/f | xargs; cd`;

const PERMISSIONS = `
  poolbar exec -- sh -c "cd $ROOT/tank; mkdir -m 700 theirs; umask 077; echo foreign > theirs/f; chown -R 4242 theirs"
  cat $ROOT/tank/theirs/f; stat -c '%u %a' $ROOT/tank/theirs/f
  touch $ROOT/tank/own; chmod 444 $ROOT/tank/own; (: > $ROOT/tank/own) 2>/dev/null || echo own file refused
  sudo sh -c "setpriv --reuid 4243 cat $ROOT/tank/a/b/f" >/dev/null 2>&1 && echo others let in || echo others refused`;

// sudo acts as the user, with the user's rights, until root has an install of its own.
const UNDER_SUDO = `
  sudo sh -c "$(command -v node) $(command -v poolbar) link" >/dev/null
  echo "under sudo: $(sudo sh -c 'zpool list -Ho name')"
  sudo sh -c 'zfs create tank/new'; stat -c %U $ROOT/tank/new
  sudo sh -c 'umask 077; truncate -s 100M closed; zpool create closed ./closed' || true
  echo "root has: [$(sudo sh -c 'ls -A ~')]"
  sudo sh -c 'mkdir -p ~/.local/state/poolbar; echo {} > ~/.local/state/poolbar/settings.json; poolbar status'`;

test('without the helper, pools appear in ~/Pools and belong to the user, also under sudo', async ({ newInstall }) => {
  const own = newInstall();
  await own.sh('cp "$1/e2e/support/habits.sh" ../bin', project);
  const output = await fromCheckout(
    own,
    `ROOT=~/Pools; ${MAIN_JOB}
     echo "habits: $(habits.sh $ROOT/tank | grep -c ^ok)"; ${PERMISSIONS}
     truncate -s 100M locked; chmod 400 locked; zpool create other locked || true; ${UNDER_SUDO}`,
  );
  expect(output).toMatch(/helper is not installed, so pools are mounted over FUSE in .*\/home\/Pools/);
  expect(output).toContain('hello\nordinary ordinary ordinary ordinary');
  expect(output).toContain('habits: 28\nforeign\n4242 600\nown file refused\nothers refused');
  expect(output).toMatch(/locked is read-only/);
  expect(output).toMatch(/under sudo: tank\nordinary\n.*closed.* is not open to you.*\nroot has: \[\]\nVM: stopped/);
});

test('with the helper, pools appear in /mnt, disks are lent, and uninstalling leaves the pool', async ({
  newInstall,
  box,
  loop,
}) => {
  const disk = await loop.attach(box.file('disk.img'));
  await box.sh(`${sudo} chown 0 "$1"`, disk);
  const output = await fromCheckout(
    newInstall(),
    `poolbar helper install >/dev/null; ROOT=/mnt; ${MAIN_JOB}; ${PERMISSIONS}
     sudo sh -c 'visudo -cq && rm /etc/sudoers.d/ordinary'
     zpool create disk ${disk}; echo "lent to $(stat -c %U ${disk})"; zpool export disk; echo "back with $(stat -c %U ${disk})"
     sudo -n /usr/libexec/poolbar-helper install 65534 || true
     poolbar uninstall; echo "left: [$(ls /mnt)$(ls /usr/libexec | grep poolbar)]"; sudo -n true || true
     ROOT=~/Pools; zpool list -Ho name; cat $ROOT/tank/a/b/f`,
  );
  expect(output).toContain(
    'hello\nordinary ordinary ordinary ordinary\nforeign\n4242 600\nown file refused\nothers let in\nlent to ordinary\nback with root',
  );
  expect(output).toMatch(/can't install itself.\nThe helper and its sudo rule are removed/);
  expect(output).toMatch(/left: \[\]\nsudo: a password is required[^]*\nhello$/);
});
