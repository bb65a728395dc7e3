import { expect, test } from 'vitest';
import { withEnding } from './file-names';

test.each([
  ['a.txt', 'a 2.txt'],
  ['.profile', '.profile 2'],
  [`${'a'.repeat(251)}.txt`, `${'a'.repeat(249)} 2.txt`],
  [`abc${'😀'.repeat(63)}`, `abc${'😀'.repeat(62)} 2`],
  ['\udcff'.repeat(255), `${'\udcff'.repeat(253)} 2`],
  [`a.${'b'.repeat(253)}`, `a.${'b'.repeat(251)} 2`],
])('a name with an ending keeps its extension and fits 255 bytes (%#)', (name, expected) => {
  expect(withEnding(name, ' 2')).toBe(expected);
});
