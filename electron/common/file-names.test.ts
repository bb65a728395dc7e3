import { expect, test } from 'vitest';
import { byteLength, withEnding } from './file-names';

test.each([
  ['a.txt', /^a 2\.txt$/],
  ['.profile', /^\.profile 2$/],
  [`${'a'.repeat(251)}.txt`, /^a{240}~\w{8} 2\.txt$/],
  [`abc${'😀'.repeat(63)}`, /^abc😀{60}~\w{8} 2$/u],
  ['\udcff'.repeat(255), /^\udcff{244}~\w{8} 2$/],
  [`a.${'b'.repeat(253)}`, /^a\.b{242}~\w{8} 2$/],
])('a name with an ending keeps its extension and fits 255 bytes (%#)', (name, expected) => {
  expect(withEnding(name, ' 2')).toMatch(expected);
  expect(byteLength(withEnding(name, ' 2'))).toBeLessThanOrEqual(255);
});
