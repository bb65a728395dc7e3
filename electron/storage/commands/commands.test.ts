import { expect, test } from 'vitest';
import { CommandLine } from '../../zfs/commands/command-line';
import { destroysPiecemeal } from './destroy-guard';
import { mountsAround } from './mount-pool';

test.each([
  ['zfs destroy -r t/a', true],
  ['zfs destroy t/a -fR', true],
  ['zfs destroy -R t/a@1', true],
  ['zfs rollback -r t/a@1', true],
  ['zpool destroy t', true],
  ['zfs destroy t/a', false],
  ['zfs destroy -r t/a@1%3', false],
  ['zfs destroy -rn t/a', false],
  ['zfs destroy -Rd t/a@1', false],
  ['zfs destroy -r t/a#mark', false],
  ['zfs destroy -r', false],
  ['zfs rollback t/a@1', false],
])('"%s" can stop halfway: %s', (typed, expected) => {
  const [tool, ...args] = typed.split(' ');
  expect(destroysPiecemeal(new CommandLine(tool === 'zfs' ? 'zfs' : 'zpool', args))).toBe(expected);
});

test('a pool is mounted around its staged datasets, by whole trees where it can', () => {
  const datasets = ['t/a/b', 't/c/d', 't/a', 't/c', 't'].map((name) => ({ name, mountpoint: `/m/${name}` }));
  expect(mountsAround(datasets, ['t/a/.poolbar-0a1b2c'])).toEqual([['t'], ['t/a'], ['-R', 't/c'], ['-R', 't/a/b']]);
});
