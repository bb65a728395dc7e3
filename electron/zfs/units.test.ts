import { expect, test } from 'vitest';
import { withTreesReplaced } from './units';

test('a fresh listing of some trees replaces their rows, and no others', () => {
  const listing = 't\t/t\ton\nt/a\t/two\n/lines\ton\nt/a/b\t/b\ton\nt/ab\t/ab\ton\nt/gone\t/gone\ton\n';
  expect(withTreesReplaced(listing, ['t/a', 't/gone'], 't/a\t/a\toff\n')).toBe(
    't\t/t\ton\nt/a\t/a\toff\nt/ab\t/ab\ton\n',
  );
  expect(withTreesReplaced(listing, [], '')).toBe(listing);
});
