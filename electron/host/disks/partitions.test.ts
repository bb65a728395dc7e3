import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readPartitionTable } from './partitions';

function writeRecord(disk, sector, entries) {
  entries.forEach(([type, start, sectors], at) => {
    const offset = 512 * sector + 446 + 16 * at;
    disk.writeUInt8(type, offset + 4);
    disk.writeUInt32LE(start, offset + 8);
    disk.writeUInt32LE(sectors, offset + 12);
  });
  disk.writeUInt16LE(0xaa55, 512 * sector + 510);
}

const tableOf = (disk) =>
  readPartitionTable(async (offset, length) => disk.subarray(offset, offset + length), disk.length);

test('a chain of logical partitions that loops is named, and what it has is kept', async () => {
  const disk = Buffer.alloc(64 * 512);
  writeRecord(disk, 0, [[0x05, 10, 50]]);
  writeRecord(disk, 10, [
    [0xbf, 1, 4],
    [0x05, 20, 10],
  ]);
  writeRecord(disk, 30, [
    [0xbf, 1, 4],
    [0x05, 0, 10],
  ]);
  expect(await tableOf(disk)).toMatchObject({
    problem: expect.stringContaining('loop'),
    partitions: [
      { number: 5, start: 11 * 512 },
      { number: 6, start: 31 * 512 },
    ],
  });
});

test('a GPT that is gone at both ends is damaged', async () => {
  const disk = Buffer.alloc(64 * 512);
  writeRecord(disk, 0, [[0xee, 1, 63]]);
  expect((await tableOf(disk)).problem).toContain('damaged');
});

test('any chain of records ends', async () => {
  const entries = fc.array(fc.tuple(fc.constantFrom(0, 0x05, 0xbf, 0xee), fc.nat(9), fc.nat(9)), { maxLength: 4 });
  await fc.assert(
    fc.asyncProperty(fc.array(entries, { maxLength: 8 }), async (records) => {
      const disk = Buffer.alloc(8 * 512);
      records.forEach((record, sector) => writeRecord(disk, sector, record));
      expect((await tableOf(disk))?.partitions.length ?? 0).toBeLessThan(40);
    }),
  );
});
