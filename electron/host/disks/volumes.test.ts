import { mkdirSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { expect, onTestFinished, test } from 'vitest';
import { parseLinuxMounts, parseMacMounts } from '../mounts/table';
import { drivesAmong, freeFolders, mountHolding } from './volumes';

test('drives are told from the system’s volumes, pools and shares, and FAT is seen on both systems', () => {
  const table = [
    ...parseLinuxMounts(
      '/dev/sda1 / ext4 rw\n/dev/sdb1 /media/ada/MY\\040USB vfat rw\n127.0.0.1:/tank /mnt/tank nfs4 rw\n',
    ),
    ...parseMacMounts(
      '/dev/disk3s5 on /System/Volumes/Data (apfs, local)\n/dev/disk4s1 on /Volumes/A (1) (msdos, local)\n',
    ),
  ];
  expect(drivesAmong(table).map(({ path }) => path)).toEqual(['/media/ada/MY USB', '/Volumes/A (1)']);
  const types = ['/media/ada/MY USB/in', '/Volumes/A (1)', '/Volumes/A'].map((path) => mountHolding(table, path).type);
  expect(types).toEqual(['vfat', 'msdos', 'ext4']);
});

test('files come back only into a folder that is new or empty', async () => {
  const home = mkdtempSync(`${tmpdir()}/poolbar-`);
  onTestFinished(() => rmSync(home, { recursive: true }));
  for (const folder of ['Empty', 'Full/inside']) mkdirSync(`${home}/${folder}`, { recursive: true });
  symlinkSync('Empty', `${home}/Link`);
  expect(await freeFolders(home, ['New', 'New', 'Empty', 'Full', 'Link'])).toEqual(
    ['New', 'New 2', 'Empty', 'Full 2', 'Link 2'].map((name) => `${home}/${name}`),
  );
  expect(await freeFolders(`${home}/Empty`, ['Empty'])).toEqual([`${home}/Empty`]);
});
