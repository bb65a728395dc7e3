import { expect, test } from 'vitest';
import { parseNfsMounts } from '../../../host/mounts/nfs/linux';
import { outdatedPaths, type Crossings } from './crossings';

const TABLE = `/dev/vda / ext4 rw 0 0
127.0.0.1:/tank /mnt/tank nfs4 rw,vers=4.2,port=4000,addr=127.9.9.9 0 0
127.0.0.1:/tank/my\\040docs /mnt/tank/my\\040docs nfs4 rw,vers=4.2,port=4000,addr=127.9.9.9 0 0
127.0.0.1:/tank/.zfs/snapshot/s /mnt/tank/.zfs/snapshot/s nfs4 rw,vers=4.2,port=4000,addr=127.9.9.9 0 0
127.0.0.1:/tank /home/me/view nfs4 rw,vers=4.2,port=4000,addr=127.9.9.9 0 0
127.0.0.1:/tank /of/another/server nfs4 rw,vers=4.2,port=40001,addr=127.0.0.1 0 0
`;

const mounted = (...datasets: string[]): Crossings['now'] =>
  datasets.map((dataset) => ({ dataset, path: `/mnt/${dataset}` }));

const unchanged: Crossings = {
  mountRoot: '/mnt',
  onHost: parseNfsMounts(TABLE, 4000),
  before: mounted('tank', 'tank/my docs'),
  now: mounted('tank', 'tank/my docs'),
  isInDoubt: () => false,
};

test('nothing is looked up while the mounts stay', () => {
  expect(outdatedPaths(unchanged)).toEqual([]);
});

test('a new mount is looked up in every view of its pool, and a new pool in none', () => {
  const now = mounted('tank', 'tank/my docs', 'tank/new', 'tanker');
  expect(outdatedPaths({ ...unchanged, now })).toEqual(['/home/me/view/new', '/mnt/tank/new']);
});

test("the host's mounts of what is gone are looked up", () => {
  const paths = outdatedPaths({ ...unchanged, now: mounted('tank'), isInDoubt: () => true });
  expect(paths).toEqual(expect.arrayContaining(['/mnt/tank/my docs', '/mnt/tank/.zfs/snapshot/s']));
});
