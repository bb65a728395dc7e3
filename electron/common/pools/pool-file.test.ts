import fc from 'fast-check';
import { expect, test } from 'vitest';
import { poolNameProblem } from '../names';
import { usableBytes } from './layouts';
import { backupPoolName, isBackupPoolName, planPoolFile } from './pool-file';

const GIB = 2 ** 30;
const drive = (more) => ({ name: 'USB', free: 500 * GIB, promised: 0, fileSystem: 'ext4', ...more });

test('a file that has no problem holds the folders, and promises no more than the drive has', () => {
  const bytes = fc.nat(100_000).map((amount) => amount * 2 ** 20);
  const fileSystem = fc.constantFrom('ext4', 'apfs', 'exfat', 'vfat', 'msdos');
  fc.assert(
    fc.property(
      fc.record({ free: bytes, promised: bytes, fileSystem }),
      bytes,
      fc.option(bytes, { nil: undefined }),
      (facts, needed, chosen) => {
        const { size, problem } = planPoolFile(drive(facts), needed, chosen);
        const limit = /vfat|msdos/.test(facts.fileSystem) ? 4 * GIB : Infinity;
        const isSound = size < Math.min(limit, facts.free - facts.promised) && usableBytes('stripe', [size]) >= needed;
        expect(isSound || problem !== null).toBe(true);
      },
    ),
  );
});

test('it leaves room for versions, and less where the file takes its space at once', () => {
  expect(planPoolFile(drive(), 50 * GIB)).toEqual({ size: 150 * GIB, problem: null, warning: null });
  expect(planPoolFile(drive({ fileSystem: 'exfat' }), 50 * GIB)).toMatchObject({ size: 100 * GIB, problem: null });
  expect(planPoolFile(drive({ promised: 490 * GIB }), 50 * GIB).problem).toContain('490 GiB is promised to pools');
});

test('FAT is named as the cause, whether the folders fit or not', () => {
  const fat = drive({ fileSystem: 'vfat' });
  expect(planPoolFile(fat, GIB)).toMatchObject({
    problem: null,
    warning: expect.stringContaining('no file over 4 GiB'),
  });
  expect(planPoolFile(fat, 5 * GIB).problem).toMatch(/^USB is formatted as FAT, .* needs 5 GiB\. Choose another drive/);
});

test('any drive gives a name that ZFS takes, and that is known for a backup’s', () => {
  fc.assert(
    fc.property(fc.oneof(fc.string({ unit: 'grapheme' }), fc.constantFrom('log', 'mirror', 'spare 2')), (name) => {
      const second = backupPoolName(name, [backupPoolName(name, [])]);
      expect([poolNameProblem(second), isBackupPoolName(second)]).toEqual([null, true]);
    }),
  );
});
