import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { stateFolder } from '../platform/locations';
import { Configuration } from './configuration';

function openReleased(identity) {
  writeFileSync(
    `${stateFolder()}/identity.json`,
    JSON.stringify({ version: 1, installId: 'a', hostId: 1, ...identity }),
  );
  return new Configuration(expect.unreachable);
}

test('an install of the last release that served NFS goes on preferring it', () => {
  expect(openReleased({ nfsPort: 2000 }).identity.value).toMatchObject({ nfsPort: 2000, prefersFuse: false });
});

test('any other prefers FUSE, also once it has served NFS', () => {
  const { identity } = openReleased({});
  identity.write({ ...identity.value, nfsPort: 2000 });
  expect(new Configuration(expect.unreachable).identity.value.prefersFuse).toBe(true);
});
