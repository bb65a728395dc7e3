import { expect, test } from 'vitest';
import { refusalOf } from './disks';

test.each([
  ['Failed to get "write" lock', /in use by another/],
  ['Failed to lock byte 100', /in use by another/],
  ['Failed to lock byte 100: Operation not supported', /can’t lock files/],
  ['Failed to lock byte 100: No locks available', /can’t lock files/],
  ['Could not open: Operation not supported', /^Could not open/],
])('QEMU\'s "%s" is explained', (cause, message) => {
  expect(refusalOf('/a', cause).message).toMatch(message);
});
