import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseLsblk } from './disks/linux';
import { describeMacDisks } from './disks/mac';
import { nativePools } from './disks/native-zfs';
import { physicalPath } from './files/paths';
import { couldMountNfs, planMounts } from './mounts/choose-method';
import { parseLinuxMounts, parseMacMounts } from './mounts/table';
import { parseGroups } from './owners';

const refusals = (disks) => Object.fromEntries(disks.map(({ path, refusal }) => [path, refusal]));

test('on Linux, the boot disk and disks in use are refused', () => {
  const device = (path, type, more = {}) => ({ path, type, size: 1e9, 'log-sec': 512, ...more });
  const root = device('/dev/mapper/root', 'crypt', { mountpoint: '/' });
  const blockdevices = [
    device('/dev/sda', 'disk', {
      children: [device('/dev/sda1', 'part', { children: [root] }), device('/dev/sda2', 'part')],
    }),
    device('/dev/sdb', 'disk', { children: [device('/dev/md0', 'raid1')] }),
    device('/dev/sdc', 'disk', { children: [device('/dev/sdc1', 'part', { fstype: 'zfs_member' })] }),
  ];
  expect(refusals(parseLsblk(JSON.stringify({ blockdevices })))).toMatchObject({
    '/dev/sda': 'is the boot disk',
    '/dev/sda2': 'is part of the boot disk',
    '/dev/sdb': 'is in use by /dev/md0',
    '/dev/sdc': null,
  });
});

// Written from diskutil's manual: no Mac has run it.
test('on a Mac, APFS volumes count against the disks that store them', () => {
  const entry = (DeviceIdentifier, more = {}) => ({ DeviceIdentifier, Size: 1e9, ...more });
  const entries = [
    entry('disk0', { Partitions: [entry('disk0s2', { Content: 'Apple_APFS' })] }),
    entry('disk4', { Partitions: [entry('disk4s2', { Content: 'Apple_APFS' })] }),
    entry('disk5', {
      APFSPhysicalStores: [{ DeviceIdentifier: 'disk4s2' }],
      APFSVolumes: [entry('disk5s1', { MountPoint: '/Volumes/X' })],
    }),
    entry('disk6', { Partitions: [entry('disk6s1', { Content: '6A898CC3-1DD2-11B2-99A6-080020736631' })] }),
  ];
  const disks = describeMacDisks(entries, { APFSPhysicalStores: [{ APFSPhysicalStore: 'disk0s2' }] }, {});
  expect(refusals(disks)).toMatchObject({
    '/dev/disk0': 'is the boot disk',
    '/dev/disk4': expect.stringContaining('/Volumes/X'),
    '/dev/disk6': null,
  });
  expect(disks.at(-2).contents).toEqual(['ZFS']);
});

test("the pools of the host's own ZFS are read from its statistics", async () => {
  const folder = mkdtempSync(join(tmpdir(), 'poolbar-'));
  mkdirSync(join(folder, 'tank'));
  writeFileSync(join(folder, 'tank/guid'), '18115184677657972996\n');
  writeFileSync(join(folder, 'arcstats'), '');
  expect(await nativePools(folder)).toEqual(['18115184677657972996']);
  expect(await nativePools(join(folder, 'no-zfs'))).toEqual([]);

  mkdirSync(join(folder, 'older'));
  expect(await nativePools(folder)).toContain('older');

  mkdirSync(join(folder, 'older/guid'));
  await expect(nativePools(folder)).rejects.toThrow('could not check');
  rmSync(folder, { recursive: true });
});

test("the user's groups are read with their names", () => {
  expect(parseGroups('uid=501(ann) gid=20(staff) groups=80(admin),7,513(domain users)')).toEqual([
    ['group', 'staff', '20'],
    ['group', 'admin', '80'],
    ['group', 'domain users', '513'],
  ]);
});

test('any folder is found in a mount table', () => {
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(...'a é\\,on') }), (name) => {
      const escaped = name.replaceAll('\\', '\\134').replaceAll(' ', '\\040');
      expect(parseLinuxMounts(`src /m/${escaped} fuse rw 0 0\n`)).toEqual([
        { source: 'src', path: `/m/${name}`, type: 'fuse' },
      ]);
      expect(parseMacMounts(`src on /m/${name} (nfs, nodev)\n`)).toEqual([
        { source: 'src', path: `/m/${name}`, type: 'nfs' },
      ]);
    }),
  );
});

test.each([
  ['auto', { helper: true, nfsClient: true, fuse: true }, 'nfs', null],
  ['auto', { helper: true, nfsClient: false, fuse: true }, 'fuse', null],
  ['nfs', { helper: false, nfsClient: true, fuse: true }, 'fuse', expect.stringContaining('helper is not installed')],
  ['auto', { helper: false, nfsClient: true, fuse: false }, 'none', expect.stringContaining('not mounted')],
])('mounts %s with %j go over %s', async (method, abilities, transport, notice) => {
  expect(await planMounts(method, homedir(), abilities)).toEqual({
    root: await physicalPath(homedir()),
    transport,
    notice,
  });
});

test('auto prefers FUSE only for an install that has not mounted over NFS, whose port is served either way', async () => {
  const can = { helper: true, nfsClient: true, fuse: true };
  const transport = async (method, prefersFuse, changes) =>
    (await planMounts(method, '/mnt', { ...can, ...changes }, prefersFuse)).transport;
  expect(await Promise.all([transport('auto', true), transport('auto', false), transport('nfs', true)])).toEqual([
    'fuse',
    'nfs',
    'nfs',
  ]);
  expect(await transport('auto', true, { fuse: false })).toBe('nfs');
  expect([couldMountNfs('auto', can), couldMountNfs('fuse', can)]).toEqual([true, false]);
});
