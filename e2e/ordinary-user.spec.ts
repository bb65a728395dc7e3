import { expect, test } from './support/fixtures';
import { project, runtime, sudo } from './support/install';

/** The checkout and the cache may be closed to other users, so the user gets copies. */
async function asUser(install, script) {
  await install.sh(
    `cd ..; chmod 755 .; cp -R "$1/dist" .; mkdir cache; cp -R "$2" cache; cp "$3" bin/node; chmod -R a+rX dist cache
     ln -sf ../dist/poolbar.cjs bin/poolbar`,
    ...[project, runtime().image, process.execPath],
  );
  return install.sh(
    `${sudo} unshare --mount "$1/e2e/support/as-user.sh" "$2" "$3" 2>&1`,
    project,
    install.folder,
    script,
  );
}

const MAIN_JOB = `
  truncate -s 1G tank.zpool; zpool create tank tank.zpool; zfs create -p tank/a/b
  cd "$ROOT/tank"; echo hello > a/b/f; zfs snapshot -r tank@one; cat a/b/.zfs/snapshot/one/f
  stat -c %U . a a/b a/b/f | xargs; cd`;

test('without sudo, pools appear in ~/Pools and belong to the user', async ({ newInstall }) => {
  const output = await asUser(
    newInstall(),
    `ROOT=~/Pools; ${MAIN_JOB}
     truncate -s 100M locked; chmod 400 locked; zpool create other locked || true`,
  );
  expect(output).toMatch(/helper is not installed, so pools are mounted over FUSE in .*\/home\/Pools/);
  expect(output).toContain('hello\nordinary ordinary ordinary ordinary');
  expect(output).toMatch(/locked is read-only/);
});

test('with the helper, pools appear in /mnt, disks are lent, and it can be removed', async ({
  newInstall,
  box,
  loop,
}) => {
  const disk = await loop.attach(box.file('disk.img'));
  await box.sh(`${sudo} chown 0 "$1"`, disk);
  const output = await asUser(
    newInstall(),
    `poolbar helper install >/dev/null; sudo sh -c 'visudo -cq && rm /etc/sudoers.d/ordinary'
     ROOT=/mnt; ${MAIN_JOB}
     zpool create disk ${disk}; echo "lent to $(stat -c %U ${disk})"; zpool export disk; echo "back with $(stat -c %U ${disk})"
     sudo -n /usr/libexec/poolbar-helper install 65534 || true
     poolbar stop; echo "left in /mnt: [$(ls /mnt)]"
     poolbar helper remove; test ! -e /usr/libexec/poolbar-helper`,
  );
  expect(output).toContain('hello\nordinary ordinary ordinary ordinary\nlent to ordinary\nback with root');
  expect(output).toMatch(/can't install itself.\nleft in \/mnt: \[\]\nThe helper and its sudo rule are removed/);
});
