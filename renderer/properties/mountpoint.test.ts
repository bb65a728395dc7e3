import { expect, test } from 'vitest';
import { readMountpoint } from './mountpoint';

test.each([
  ['/mnt/photos/', { value: '/photos', folder: '/mnt/photos', isElsewhere: false }],
  ['/mnt', { value: '/', folder: '/mnt', isElsewhere: false }],
  ['/mnt2/photos', { value: '/mnt2/photos', folder: '/mnt/mnt2/photos', isElsewhere: true }],
  ['~/photos', { value: '/home/me/photos', folder: '/mnt/home/me/photos', isElsewhere: true }],
  ['', { value: 'none', folder: null, isElsewhere: false }],
  ['photos', { problem: expect.stringContaining('full path') }],
  ['/mnt/../etc', { problem: expect.stringContaining('..') }],
])('the mountpoint "%s"', (typed, reading) => {
  expect(readMountpoint(typed, '/mnt', '/home/me')).toEqual(reading);
});
