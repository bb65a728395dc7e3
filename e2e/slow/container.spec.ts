import { homedir } from 'node:os';
import { freePort } from '../../electron/storage/mounts/nfs/server';
import { expect, test as base } from '../support/fixtures';
import { Install, project, sudo } from '../support/install';

const LIMITS = '--ulimit nofile=4096 --ulimit nproc=4096';
const AS_COMPOSE =
  '--cap-add SYS_ADMIN --security-opt apparmor=unconfined --device /dev/fuse --tmpfs /data/.poolbar/run';
const AS_KUBERNETES = '--cap-drop ALL --security-opt no-new-privileges';

const test = base.extend({
  /** A shell whose `podman` has a store of its own with the image `poolbar`. Its base comes from no registry. */
  host: [
    async ({}, use) => {
      const host = new Install();
      const store = `--root ${host.folder}/images --runroot ${host.folder}/run`;
      const podman = `exec ${sudo} /usr/bin/podman ${store} --runtime runc --cgroup-manager cgroupfs --events-backend none "$@"`;
      await host.sh(
        `printf '#!/bin/sh\\n%s\\n' "$1" > ../bin/podman; chmod +x ../bin/podman
         ${sudo} mmdebstrap --quiet --variant=apt trixie - $POOLBAR_DEBIAN_MIRROR | podman import - localhost/base
         cd "$2"; HOME=$3 npm run container
         podman build ${LIMITS} --format docker --network host --build-arg BASE=localhost/base -t poolbar \\
           -f build/container/Dockerfile release/container`,
        ...[podman, project, homedir()],
      );
      await use(host);
      await host.sh(
        `podman rm --all --force; podman rmi --all --force; ${sudo} umount -q ../images/overlay || :; ${sudo} rm -rf ../images ../run ./*`,
      );
      await host.dispose();
    },
    { scope: 'worker', timeout: 900_000 },
  ],
});

async function startService(host, name, options) {
  await host.sh(`mkdir -p ${name}; podman run -d --name ${name} ${LIMITS} -v "$PWD/${name}:/data" ${options} poolbar`);
  await expect(() => host.sh(`podman healthcheck run ${name}`)).toPass({ timeout: 180_000 });
}

const asNobody = `${sudo} setpriv --reuid 65534 --regid 65534 --clear-groups`;
const nfsAddress = (port, path) => `nfs://127.0.0.1${path}?version=4&nfsport=${port}`;

test("zfsbox's Docker walk-through works, and SIGTERM exports", async ({ host, box }) => {
  const port = await freePort();
  await startService(host, 'full', `${AS_COMPOSE} -e POOLBAR_NFS_OPEN=1 -p 127.0.0.1:${port}:12049`);
  const output = await host.sh(`
    truncate -s 10G full/test2.zpool
    podman exec full zpool create test2 /data/test2.zpool
    podman exec full sh -lc 'echo test > /mnt/test2/test.txt'
    podman exec full cat /mnt/test2/test.txt
    podman exec full zfs set snapdir=visible test2
    podman exec full zfs snapshot test2@latest
    podman exec full ls /mnt/test2/.zfs/snapshot/latest
    podman exec full cat /mnt/test2/.zfs/snapshot/latest/test.txt`);
  expect(output).toBe('test\ntest.txt\ntest');
  expect(await host.sh(`${asNobody} nfs-cat "$1"`, nfsAddress(port, '/test2/test.txt'))).toBe('test');
  expect(await host.sh('podman stop -t 90 full >/dev/null; podman inspect -f {{.State.ExitCode}} full')).toBe('0');

  const once = `podman run --rm ${LIMITS} -v "$PWD/full:/data" ${AS_COMPOSE} poolbar`;
  expect((await host.attempt(`${once} sh -c 'echo again >> /mnt/test2/test.txt; exit 3'`)).status).toBe(3);
  // Another host opens it without force only if it was exported.
  expect(await box.sh('zpool import -d "$1/full" test2; cat $MNT/test2/test.txt', host.work)).toBe('test\nagain');
});

test('with no capability commands work, and the export stays closed unless it is opened', async ({ host }) => {
  const port = await freePort();
  await startService(host, 'bare', `${AS_KUBERNETES} -p 127.0.0.1:${port}:12049`);
  const inside =
    'truncate -s 1G a; zpool create tank a; zfs snapshot tank@s; zfs send tank@s | zfs receive tank/copy; poolbar status';
  expect(await host.sh('podman exec bare sh -ec "$1"', inside)).toContain('tank: ONLINE, not mounted');
  expect((await host.attempt(`${sudo} timeout 20 nfs-ls "$1"`, nfsAddress(port, '/tank'))).stdout).not.toContain(
    'copy',
  );
  await host.sh('podman kill bare; podman wait bare; podman start bare');
  await expect(() => host.sh('podman healthcheck run bare')).toPass({ timeout: 180_000 });
  expect(await host.sh('podman exec bare zfs list -Ho name')).toBe('tank\ntank/copy');
});
