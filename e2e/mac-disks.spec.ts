import { constants } from 'node:fs';
import { open } from 'node:fs/promises';
import { readPartitionTable } from '../electron/host/disks/partitions';
import { alignedReader } from '../electron/host/files/io';
import { readLabels, wasVdev } from '../electron/zfs/formats/label';
import { expect, test } from './support/fixtures';
import { MiB, project } from './support/install';

/** O_DIRECT wants an aligned buffer too, and WebAssembly's memory begins on a page. */
const alignedBuffer = (bytes) =>
  Buffer.from(new WebAssembly.Memory({ initial: Math.ceil(bytes / 65_536) }).buffer, 0, bytes);

for (const sectorSize of [512, 4096]) {
  test(`a pool is found on a raw disk that refuses reads inside its ${sectorSize}-byte sectors`, async ({
    box,
    loop,
  }) => {
    // The last sector of the smaller kind ends inside a block of 4 KiB.
    const size = 256 * MiB + sectorSize;
    const device = await loop.attach(box.file('disk', size), `--sector-size ${sectorSize}`);
    await box.sh('zpool create raw "$1"; zpool export raw', device);
    const disk = await open(device, constants.O_RDONLY | constants.O_DIRECT);
    try {
      await expect(disk.read(alignedBuffer(92), 0, 92, sectorSize)).rejects.toThrow('EINVAL');
      const read = alignedReader(disk, alignedBuffer);
      const table = await readPartitionTable(read, size, sectorSize);
      expect(table).toMatchObject({ sectorSize, problem: null, partitions: [{ number: 1 }, { number: 9 }] });
      expect(await readLabels(read, size, table.partitions)).toMatchObject([{ poolName: 'raw', partition: 1 }]);
      expect(await wasVdev(read)).toBe(false);
      expect(`${await read(size - sectorSize, 8)}`).toBe('EFI PART');
    } finally {
      await disk.close();
    }
  });
}

/** The programs of a Mac that the helper calls, besides diskutil and plutil. */
const STAND_INS = `
stand_in() { printf '#!/bin/sh\n%s\n' "$2" > $1; chmod +x $1; }
stand_in uname 'echo Darwin'
stand_in stat '[ "$1" = -f ] && exec /usr/bin/stat -c "$2" "$3"'
stand_in shasum 'exec sha256sum'
stand_in lsof 'exit 1'
stand_in mount_nfs 'echo "$* in $PWD"'
stand_in mount 'echo "127.0.0.1:/tank on /Volumes/tank (nfs, nodev, nosuid)"'
stand_in umount 'echo "umount $*"'
for disk in 0 4 5; do mknod /dev/rdisk$disk c 1 3; done; mkdir /Volumes`;

test('the helper’s Mac branches lend only a free external disk, and mount only in the user’s own folder', async ({
  box,
}) => {
  const inGuest = (script) => ['poolbar exec -- env SUDO_UID=501 sh -ec "$1"', `cd /tmp/mac; ${script}`];
  box.afterTest(() => box.sh('poolbar exec -- sh -c "rm -rf /tmp/mac /dev/rdisk? /Volumes /var/db/poolbar-helper"'));
  await box.sh(
    `mkdir mac; cp "$1/e2e/support/mac/"{diskutil,plutil} mac; sed 's|^export PATH=|&/tmp/mac:|' "$1/dist/poolbar-helper" > mac/helper
     tar -c mac | poolbar exec -- tar -xC /tmp`,
    project,
  );
  await box.sh(...inGuest(STAND_INS));
  const lendAndTakeBack = 'for verb in lend take-back; do sh helper $verb /dev/rdisk4; stat -c %u /dev/rdisk4; done';
  expect(await box.sh(...inGuest(lendAndTakeBack))).toBe('501\n0');
  expect(await box.refusal(...inGuest('sh helper lend /dev/rdisk0'))).toContain('is an internal disk');
  expect(await box.refusal(...inGuest('sh helper lend /dev/rdisk5'))).toContain('holds a mounted file system');
  expect(await box.refusal(...inGuest('sh helper lend /dev/null'))).toContain('is not a disk');
  expect(await box.refusal(...inGuest('sh helper mount 2049 /tank /Volumes'))).toContain('does not belong to you');
  const mount = 'for words in make-folder "mount 2049 /tank"; do sh helper $words /Volumes/tank; done';
  expect(await box.sh(...inGuest(`${mount}; sh helper unmount /Volumes/tank force`))).toMatch(
    /^-o nosuid,nodev,port=2049,noresvport,.*vers=4\.0.*nofollow.* 127\.0\.0\.1:\/tank \. in \/Volumes\/tank\numount -f \/Volumes\/tank$/,
  );
});
