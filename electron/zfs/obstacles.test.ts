import { expect, test } from 'vitest';
import { explainZfsFailure } from './errors';
import { describeHolds, describeInnerMounts, describeTransfers, nameSome } from './obstacles';

test('a long list of names is cut short', () => {
  expect(nameSome(['a', 'b'])).toBe('a and b');
  expect(nameSome([...'abcdef'])).toBe('a, b, c, d, e, and f');
  expect(nameSome([...'abcdefg'])).toBe('a, b, c, d, e, and 2 others');
});

test('holds are named by their tags, whatever those contain', () => {
  const output = ['t@1\tkeep\tdate', 't/a@1\tkeep\tdate', 't@2\ttwo\nlines\tdate', 't@3\t.send-7-0\tdate'].join('\n');
  expect(describeHolds(output, new Set(['t@1', 't/a@1', 't@2', 't@3']))).toEqual([
    'The hold “keep” is on t@1 and t/a@1. Release it first.',
    'The hold “two” is on t@2. Release it first.',
    'A backup or a “zfs send” is reading t@3. Let it end, or cancel it.',
  ]);
});

test('only transfers of what is doomed are in the way', () => {
  const running = [
    ['zfs', 'send', '-i', 't/a@1', 't/a@2'],
    ['/usr/sbin/zfs', 'receive', '-u', 't/a/b@3'],
    ['dd', 'if=/dev/zvol/t/a/v', 'bs=1M'],
    ['zfs', 'send', 't/ab@2'],
    ['zfs', 'list', 't/a'],
    [''],
  ];
  expect(describeTransfers(running, new Set(['t/a', 't/a@2', 't/a/b', 't/a/v']))).toEqual([
    expect.stringContaining('is reading t/a@2'),
    expect.stringContaining('is writing t/a/b'),
    expect.stringContaining('The volume t/a/v'),
  ]);
});

test('a dataset that stays is in the way if it is mounted in or over a doomed one', () => {
  const mounts = Object.entries({ under: '/m/a', a: '/m/a', over: '/m/a', inside: '/m/a/x', beside: '/m/ab' });
  const sentences = describeInnerMounts(
    mounts.map(([dataset, path]) => ({ dataset, path })),
    new Set(['a']),
  );
  expect(sentences.map((sentence) => sentence.split(' ')[0])).toEqual(['over', 'inside']);
});

test('the clones in the way are named, without their snapshots and children', () => {
  const complaint = `cannot destroy 't/a': filesystem has dependent clones
use '-R' to destroy the following datasets:\nt/copy@1\nt/copy/inner\nt/copy\n`;
  expect(explainZfsFailure(complaint).message).toBe('The clone t/copy depends on it. Destroy or promote that first.');
});
