import { createHash } from 'node:crypto';
import { open, readFile } from 'node:fs/promises';
import { expect } from '@playwright/test';

const contentOf = (name) => Buffer.alloc(40_000, createHash('sha256').update(name).digest());

/** Kills QEMU while files are written and synced in the pool `tank`. */
export async function killAmidWrites(install, round) {
  const { vm } = await install.status();
  const acknowledged = [];
  const writing = (async () => {
    for (;;) {
      const name = `${round}-${acknowledged.length}`;
      const file = await open(`${install.mnt}/tank/${name}`, 'w');
      await file
        .writeFile(contentOf(name))
        .then(() => file.sync())
        .then(() => acknowledged.push(name))
        .finally(() => file.close());
    }
  })().catch(() => undefined);
  await expect
    .poll(() => acknowledged.length, { intervals: [7], timeout: 60_000 })
    .toBeGreaterThan(10 + ((round * 7) % 30));
  process.kill(vm.pid, 'SIGKILL');
  await writing;
  await expect
    .poll(async () => (await install.status()).vm, { intervals: [300], timeout: 120_000 })
    .not.toMatchObject({ pid: vm.pid });
  return {
    async verify() {
      for (const name of acknowledged)
        expect((await readFile(`${install.mnt}/tank/${name}`)).equals(contentOf(name)), name).toBe(true);
      return acknowledged.length;
    },
  };
}
