import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { describeWork } from '../common/pools/health';
import { leavesOf } from '../common/pools/vdevs';
import { readPartitionTable } from '../host/disks/partitions';
import { datasetsIn } from './datasets';
import { explainZfsFailure } from './errors';
import { pathsInCacheFile } from './formats/cache-file';
import { diskOfPartition, partitionPrefix, readLabels } from './formats/label';
import { parseDamagedFiles, parseDestroyPreview, parseHistory, parseImportListing, parseRows } from './listings';
import { parseDatasetMounts, topmost } from './mount-table';
import { parsePropertyRows } from './properties';
import { parseStatus } from './status';
import { parseDetailedVersions } from './versions';

// e2e/capture.sh records these from the real guest.
const captured = (name) => readFileSync(new URL(`captured/${name}`, import.meta.url), 'utf8');
const status = (name) => parseStatus(captured(`status-${name}.json`), Date.now())[0];

test('status: every device is there, with an exact GUID', () => {
  const pool = status('never-scrubbed');
  expect([pool.health, pool.work]).toEqual(['DEGRADED', []]);
  expect(pool.vdevs.map(({ role, type }) => `${role} ${type}`)).toEqual([
    'data mirror',
    'log file',
    'cache file',
    'spare file',
  ]);
  expect(
    leavesOf(pool.vdevs)
      .map(({ state }) => state)
      .join(),
  ).toBe('ONLINE,OFFLINE,ONLINE,ONLINE,ONLINE,ONLINE,AVAIL');
  for (const { guid } of [pool, ...leavesOf(pool.vdevs)])
    expect(captured('status-never-scrubbed.json')).toContain(`guid":${guid},`);
});

test.each([
  ['scrubbing', /^Scrubbing: \d+%/],
  ['paused', /^Scrub paused at \d+%$/],
  ['cancelled', /^Scrub cancelled/],
  ['damaged', /^Scrub finished.* with \d+ errors$/],
])('status: a scrub that is %s', (name, words) => expect(describeWork(status(name).work[0])).toMatch(words));

test('listings', () => {
  expect(
    parseImportListing(captured('import.txt'))
      .map(({ name, opens }) => `${name} ${opens}`)
      .sort(),
  ).toEqual(['broken never', 'tank normally']);
  expect(parseDamagedFiles(captured('status-verbose.txt'))).toContain('/alt/tank/big');
  expect(parseHistory(captured('history.txt')).at(-1).command).toMatch(/^zpool create/);
  expect(parseDestroyPreview(captured('destroy.txt'))).toEqual({
    items: ['tank/my docs@one'],
    bytes: expect.any(Number),
  });
  const mounts = parseDatasetMounts(captured('mounts.txt'));
  expect(mounts.map(({ path }) => path)).toEqual(['/alt/tank', '/alt/tank/my docs', '/alt/tank/copy']);
  expect(topmost(mounts)).toEqual([{ dataset: 'tank', path: '/alt/tank' }]);
});

const labelled = () => {
  const device = Buffer.alloc(1 << 20);
  Buffer.from(captured('label.hex').replace(/\s/g, ''), 'hex').copy(device, 16 << 10);
  return device;
};
const labelsOf = async (device) => {
  const read = async (offset, length) => device.subarray(offset, offset + length);
  const table = await readPartitionTable(read, device.length);
  return { labels: await readLabels(read, device.length, table?.partitions) };
};

test('a label names its pool and its type', async () => {
  expect((await labelsOf(labelled())).labels).toMatchObject([
    { poolName: 'tank', state: 'exported', isFileVdev: true, partition: null },
  ]);
  expect((await labelsOf(Buffer.alloc(1 << 20))).labels).toEqual([]);
});

test('a damaged label or partition table never throws', async () => {
  const damage = fc.array(
    fc.tuple(fc.oneof(fc.integer({ min: 16_384, max: 18_000 }), fc.integer({ min: 520, max: 1500 })), fc.nat(255)),
  );
  await fc.assert(
    fc.asyncProperty(damage, async (changes) => {
      const device = labelled();
      device.write('EFI PART', 512);
      for (const [offset, byte] of changes) device[offset] = byte;
      expect((await labelsOf(device)).labels.length).toBeLessThanOrEqual(1);
    }),
  );
});

test.each([
  ['/dev/sda', true, '/dev/sda1'],
  ['/dev/sdp', true, '/dev/sdp1'],
  ['/dev/nvme0n1', true, '/dev/nvme0n1p1'],
  ['/dev/disk/by-id/usb-0:0', true, '/dev/disk/by-id/usb-0:0-part1'],
  ['/links/usb-0:0', true, '/links/usb-0:0p1'],
  ['/images/disk2', false, '/images/disk2-part1'],
])('the first partition of %s', (disk, isDevice, partition) => {
  expect([`${partitionPrefix(disk, isDevice)}1`, diskOfPartition(partition)]).toEqual([partition, disk]);
});

test('rows come back as they were written, whatever the last field holds', () => {
  const row = fc.tuple(
    fc.stringMatching(/^[a-z :]+$/),
    fc.constant('local'),
    fc.string({ unit: fc.constantFrom(...'aé😀 \n') }),
  );
  fc.assert(
    fc.property(
      fc.array(row),
      (rows) => void expect(parseRows(rows.map((each) => `${each.join('\t')}\n`).join(''), 3)).toEqual(rows),
    ),
  );
});

test.each([
  [parseImportListing, 'import.txt'],
  [parseHistory, 'history.txt'],
  [parseDamagedFiles, 'status-verbose.txt'],
  [(output) => datasetsIn(parsePropertyRows(output)), 'datasets.txt'],
  [parseDetailedVersions, 'versions.txt'],
  [parseDatasetMounts, 'mounts.txt'],
])('%o finds no more in a cut-off listing than in the whole', (parse, name) => {
  const whole = captured(name);
  fc.assert(fc.property(fc.nat(whole.length), (end) => parse(whole.slice(0, end)).length <= parse(whole).length));
});

test('any path is found in a cache file', () => {
  fc.assert(
    fc.property(fc.string({ unit: 'grapheme' }), (name) => {
      expect(pathsInCacheFile(Buffer.from(`\t\0\0path\0\0/${name}\0\0guid\0`))).toEqual([`/${name}`]);
    }),
  );
});

test("a failure keeps ZFS's words, and a name stays text", () => {
  const { message, detail, code } = explainZfsFailure("cannot create 'a$1': dataset already exists\n");
  expect([code, message, detail]).toEqual([
    'in-use',
    'a$1 already exists. Choose another name.',
    "cannot create 'a$1': dataset already exists",
  ]);
  expect(explainZfsFailure('cannot frob: odd').message).toBe('Cannot frob: odd.');
});
