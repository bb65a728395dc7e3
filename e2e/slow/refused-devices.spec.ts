import { expect, test } from '../support/fixtures';
import { MiB } from '../support/install';

/** Each is refused only after ZFS has written to its new device, which is $1. */
const REFUSED = [
  'zpool replace -f tank a "$1"',
  'zpool attach -f tank a "$1"',
  'zpool add -f tank "$1" cache "$1"',
  'zpool create -f -O recordsize=3 other "$1"',
];

test('a refused command leaves its files and disks as they were', async ({ box, loop }) => {
  await box.sh(`truncate -s 300M a; truncate -s 100M blank destroyed disk; zpool create tank a
    head -c 100M /dev/urandom > data; printf 'label: dos\\n1M,50M,c\\n' | sfdisk -q disk
    zpool create old destroyed; echo kept > $MNT/old/f; zpool destroy old`);
  const disk = await loop.attach(`${box.work}/disk`);
  for (const device of ['./blank', './data', './destroyed', disk]) {
    const before = await box.sh('cksum < "$1"', device);
    for (const command of REFUSED) {
      await box.refusal(command, device);
      expect(await box.sh('cksum < "$1"', device), `${command} with ${device}`).toBe(before);
    }
  }
  expect(await box.sh('zpool import -D -d destroyed old; cat $MNT/old/f')).toBe('kept');
});

test('the window can try a refused device again, and leaves earlier labels alone', async ({ box }) => {
  await box.sh(`truncate -s 200M a b; truncate -s 100M blank exported; zpool create tank mirror a b
    zpool detach tank b; zpool create other exported; zpool export other; cksum b exported blank > sums`);
  const vdev = await box.sh('zpool get -Ho value guid tank "$PWD/a"');
  const replace = (name: string, size?: number): Promise<unknown> =>
    box.request('action.run', {
      kind: 'replace',
      pool: 'tank',
      vdev,
      devices: [{ path: `${box.work}/${name}`, size }],
    });

  await expect(replace('new', 100 * MiB)).rejects.toThrow('too small');
  await expect(replace('blank', 120 * MiB)).rejects.toThrow('too small');
  await expect(replace('b')).rejects.toThrow('holds the pool tank');
  await expect(replace('exported')).rejects.toThrow('holds the pool other');
  expect(await box.refusal('zpool replace tank a exported')).toContain('exported pool');
  await box.sh('test ! -e new; cksum b exported blank | cmp sums');

  await replace('blank', 200 * MiB);
  expect(await box.sh('zpool wait -t replace tank; zpool status -P tank')).toMatch(/\/blank +ONLINE/);
});
