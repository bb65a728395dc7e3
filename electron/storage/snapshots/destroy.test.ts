import { expect, test } from 'vitest';
import { explainZfsFailure } from '../../zfs/errors';
import { destroySnapshots } from './destroy';

test('each snapshot has a result of its own', async () => {
  const run = async ([, , argument]) => {
    if (argument.startsWith('tank/full')) throw explainZfsFailure('internal error: out of space');
    if (argument.includes('a b')) throw explainZfsFailure('cannot destroy snapshot tank@a b: dataset is busy');
    return '';
  };
  const many = Array.from({ length: 2000 }, (_, at) => `tank@${at}`);
  const { removed, failures } = await destroySnapshots({ run, protocol: 0 }, [
    ...many,
    'tank@a b',
    'tank@a',
    'tank/full@1',
    'tank#1',
  ]);
  expect(removed).toEqual([...many, 'tank@a']);
  expect(failures).toEqual([
    'tank#1 is not a snapshot.',
    expect.stringMatching(/^tank@a b was not removed: .*using it/),
    expect.stringMatching(/^Old snapshots of tank\/full were not removed: .*space/),
  ]);
});
