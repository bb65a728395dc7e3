import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readPartitionTable } from './partitions';
import { VolumeStream } from './send-stream';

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

test('a volume’s stream gives the same blocks however it is cut', () => {
  const stream = Buffer.from(
    readFileSync(new URL('captured/volume-stream.hex', import.meta.url), 'utf8').replace(/\s/g, ''),
    'hex',
  );
  fc.assert(
    fc.property(fc.integer({ min: 1, max: stream.length }), (size) => {
      const reader = new VolumeStream();
      const extents = [];
      for (let at = 0; at < stream.length; at += size) extents.push(...reader.read(stream.subarray(at, at + size)));
      expect(extents.map(({ offset, bytes }) => [offset, bytes.toString('latin1', 0, 4)])).toEqual([[1024, 'mark']]);
      expect(reader.hasEnded).toBe(true);
    }),
  );
});
