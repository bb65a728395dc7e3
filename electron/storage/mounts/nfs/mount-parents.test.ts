import { expect, test } from 'vitest';
import { parentsOfChangedMounts } from './mount-parents';

const mounts = (...datasets) => datasets.map((dataset) => ({ dataset, path: `/p/${dataset}` }));

test.each([
  ['nothing changed', ['tank', 'tank/a'], ['tank', 'tank/a'], []],
  ['a pool opens', [], ['tank', 'tank/a'], []],
  ['a pool closes', ['tank', 'tank/a'], [], []],
  ['a tree is unlocked', ['tank'], ['tank', 'tank/a', 'tank/a/b'], ['/p/tank']],
  ['a child is unmounted', ['tank', 'tank/a', 'tank/a/b'], ['tank', 'tank/a'], ['/p/tank/a']],
])('when %s, only folders that the client may have seen are touched', (_, before, now, folders) => {
  expect(parentsOfChangedMounts(mounts(...before), mounts(...now))).toEqual(folders);
});
