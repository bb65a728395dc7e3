import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { App, expect, test } from '../support/app';

test('everything works in a home folder whose name is long and odd', async ({ newInstall }) => {
  const own = newInstall();
  const home = join(own.folder, `Last, First=${'é.company'.repeat(20)}`);
  mkdirSync(home);
  own.state = own.env.POOLBAR_STATE_DIR = join(home, 'state');
  own.mnt = own.env.MNT = own.env.POOLBAR_MOUNT_ROOT = join(home, 'Pools');
  // With no saved guest in the cache, one is saved through a socket too.
  own.env.POOLBAR_CACHE_DIR = join(home, 'cache');
  // With this the NFS socket is served beside FUSE.
  own.env.POOLBAR_NFS_OPEN = '1';

  await own.sh('truncate -s 128M "$1"; zpool create tank "$1"; echo one > "$MNT/tank/f"', join(home, 'a,b=c'));
  expect(await own.sh('cd "$POOLBAR_STATE_DIR"; stat -c %a . run; find run -type s | sort')).toBe(
    ['700', '700', ...['agent', 'nfs', 'port0', 'qmp', 'service'].map((name) => `run/${name}.sock`)].join('\n'),
  );
  expect(await own.sh('find "$1" -type s -not -path "*/state/run/*"', own.folder)).toBe('');
  if ((await own.status()).vm.accelerator === 'tcg')
    expect(await own.sh('ls "$POOLBAR_CACHE_DIR/saved" | wc -l')).toBe('1');

  await test.step('a new service adopts the guest, and mounts from it', async () => {
    const { vm } = await own.status();
    process.kill(own.servicePid, 'SIGKILL');
    await own.sh('zpool create second "$1"; cp "$MNT/tank/f" "$MNT/second"', own.file('b'));
    expect((await own.status()).vm.pid).toBe(vm.pid);
  });

  await test.step('the app takes over, and starts it again', async () => {
    const app = await App.launch(own);
    await app.sees('ZFS is running');
    expect(await own.sh('poolbar stop; poolbar start; cat "$MNT"/{tank,second}/f')).toBe('one\none');
  });
});
