import { expect, test } from 'vitest';
import { missingPermission } from '../endpoint/permissions';
import { damageIn } from './errors';

test('damage names its files, and the other snapshots that hold them all', () => {
  const errors = [
    'tank/d@1:/a b',
    'tank/d@1:/c',
    'tank/d@2:/a b',
    'tank/d@2:/c',
    'tank/d@3:/c',
    '/mnt/tank/x',
    'tank/e:<0x2>',
  ];
  expect(damageIn('tank/d@9', "warning: cannot send 'tank/d@1': Input/output error", errors)).toMatchObject({
    message: 'tank/d@1 has a damaged block that can’t be read, in a b, c.',
    snapshots: ['tank/d@1', 'tank/d@2'],
  });
  expect(damageIn('tank/d@9', 'cannot send: I/O error', errors)).toMatchObject({
    dataset: 'tank/d',
    snapshots: ['tank/d@1', 'tank/d@2'],
  });
  expect(damageIn('tank/e@1', 'cannot send: I/O error', errors).message).toMatch(/can’t be read\.$/);
});

test('any refusal on a target is answered with every permission, above the whole copy', () => {
  const account = { user: 'ann', copy: 'nas/laptops/mine' };
  const refusal = missingPermission(account, ['zfs', 'receive', '-A', 'nas/laptops/mine/a/b'], 'permission denied');
  expect(refusal.message).toMatch(/zfs allow ann \S*destroy\S*mount\S*receive\S* nas\/laptops$/);
});
