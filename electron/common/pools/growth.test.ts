import { expect, test } from 'vitest';
import { gainOf, smallestUsefulSize } from './growth';

const MIB = 2 ** 20;
const file = (guid, size) => ({ guid, role: 'data', type: 'disk', path: `/${guid}`, size: size * MIB, children: [] });
// ZFS gives a file of 256 MiB 15 metaslabs of 16 MiB.
const space = { raw: 240 * MIB, usable: 240 * MIB };
const gain = (vdev, growing, size) => gainOf([vdev], { vdev, metaslabBytes: 16 * MIB }, growing, size * MIB) / MIB;

test('a file gives space only in whole metaslabs, less what ZFS keeps for itself', () => {
  const vdev = { ...file('a', 256), space };
  expect([260, 261, 276, 300].map((size) => gain(vdev, [vdev], size))).toEqual([0, 8, 8, 40]);
  expect(smallestUsefulSize({ vdev, metaslabBytes: 16 * MIB })).toBe(261 * MIB);
});

test('a mirror is as large as its smallest file', () => {
  const children = [file('a', 256), file('b', 300)];
  const vdev = { guid: 'm', role: 'data', type: 'mirror', path: null, children, space };
  expect(children.map((child) => gain(vdev, [child], 512))).toEqual([40, 0]);
});
