import { expect } from '@playwright/test';

/** Makes the pool `tank` on a file, and reads an overwritten file from a snapshot. */
export async function runMainJob(install) {
  const output = await install.sh(`
    truncate -s 1G tank.zpool; poolbar zpool create tank tank.zpool
    echo old > $MNT/tank/f; poolbar zfs snapshot tank@one; echo new > $MNT/tank/f
    cat $MNT/tank/f $MNT/tank/.zfs/snapshot/one/f`);
  expect(output).toBe('new\nold');
}
