import { readFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { expect } from '@playwright/test';

/** A shell command that writes a file which `spoil` can find, if its dataset does not compress. */
export const markedFile = (mark, path) => `{ echo ${mark}; head -c 100K /dev/urandom; } > ${path}`;

/** Changes a byte wherever a file in the work folder holds a text. */
export async function spoil(install, name, text) {
  const path = join(install.work, name);
  const content = readFileSync(path);
  expect(content.includes(text)).toBe(true);
  const file = await open(path, 'r+');
  for (let at = content.indexOf(text); at >= 0; at = content.indexOf(text, at + 1)) await file.write('\0', at);
  await file.close();
}

/** Damages a pool's file while the pool is closed, so that ZFS has no good block left in memory. */
export async function spoilPool(install, pool, name, text) {
  await install.sh(`zpool export ${pool}`);
  await spoil(install, name, text);
  await install.sh(`zpool import -d $PWD/${name} ${pool}`);
}
