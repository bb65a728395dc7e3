import { readFileSync } from 'node:fs';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { thinnedLabels } from '../../../common/backups/target-retention';
import { parseStreamHeader } from '../../../zfs/formats/stream-header';
import { expectStream, isAsExpected } from '../../transfer/expected-stream';
import { checkFarTree } from './read';
import { haveStopped } from './snapshots';

const DAY = 86_400_000;
const captured = (name) =>
  Buffer.from(
    readFileSync(new URL(`../../../zfs/captured/${name}.hex`, import.meta.url), 'utf8').replace(/\s/g, ''),
    'hex',
  );

test.each([
  ['none was ever taken', [], true],
  ['hourly ones, the last yesterday', [-1.1, -1.05, -1], false],
  ['daily ones, the last three days ago', [-5, -4, -3], true],
  ['weekly ones, the last eight days ago', [-22, -15, -8], false],
  ['one each year', [-400, -35], true],
])('snapshots have stopped: %s', (_, days, expected) => {
  expect(
    haveStopped(
      days.map((day) => day * DAY),
      0,
    ),
  ).toBe(expected);
});

test('a pull thins the snapshots of the far side’s schedules, and never those that people named', () => {
  const scheduled = [
    'auto-2026-12-24_20-00',
    'autosnap_2026-12-24_20:00:01_hourly',
    'zrepl_20261224_200000_000',
    'zfs-auto-snap_daily-2026-12-24-2000',
  ];
  const labels = [...scheduled, 'before-upgrade', 'taxes-2026', '2026-12-24'];
  expect(labels.filter(thinnedLabels(true))).toEqual(scheduled);
  expect(labels.filter(thinnedLabels(false))).toEqual([]);
});

test('a listing with a name that could lead out of the target is refused', () => {
  const dataset = (name, label = 's') => ({
    name,
    versions: [{ name: `${name}@${label}`, label, isSnapshot: true, guid: '1' }],
  });
  const check = (other) => () => checkFarTree('tank/media', [dataset('tank/media'), other]);
  expect(check(dataset('tank/media/my films'))).not.toThrow();
  for (const other of [
    dataset('tank/other'),
    dataset('tank/media/../x'),
    dataset('tank/media/a', 's,t'),
    dataset('tank/media/a', 'a%b'),
  ])
    expect(check(other)).toThrow('Nothing was copied');
});

test('only the one snapshot that was asked for is let through', async () => {
  const stream = captured('volume-stream');
  const asked = { guid: parseStreamHeader(stream).guid, baseGuid: null, isVolume: true };
  const inBytes = () => Readable.from([...stream].map((byte) => Buffer.of(byte)));
  expect(await buffer(inBytes().pipe(expectStream('s', asked)))).toEqual(stream);
  for (const other of [{ guid: '1' }, { baseGuid: '1' }, { isVolume: false }])
    await expect(buffer(inBytes().pipe(expectStream('s', { ...asked, ...other })))).rejects.toThrow('something else');
  const compound = captured('compound-stream');
  expect(isAsExpected(compound, parseStreamHeader(compound))).toBe(false);
});
