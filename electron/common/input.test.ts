import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatSize } from './format';
import { parsePath, parseSize } from './input';
import { nameProblem, poolNameProblem, suggestPoolName } from './names';

const [GiB, TiB] = [2 ** 30, 2 ** 40];

test.each([
  ...['10G', '10 GB', '10gb', ' 10 GiB ', '10\u00a0Go', '10 gigabytes', '１０ＧＢ', '10.0g', '10737418240'].map(
    (text) => [text, 10 * GiB],
  ),
  ...['1.5 TiB', '1,5 T', '1 536 G', '1,536.0 G', '1.536,0 G'].map((text) => [text, 1.5 * TiB]),
  ['0,500 G', GiB / 2],
  ['1,048,576 K', GiB],
])('%s is a size', (text, bytes) => expect(parseSize(text)).toEqual({ bytes }));

test('what could be two sizes gets a question', () => {
  expect(parseSize('1,500 G')).toEqual({ choices: [1.5 * GiB, 1500 * GiB] });
  expect(parseSize('1.500 G')).toEqual({ choices: [1.5 * GiB, 1500 * GiB] });
  expect(parseSize('10')).toEqual({ choices: [10 * 2 ** 20, 10 * GiB, 10 * TiB] });
});

test.each(['', 'G', '-1G', '1..5G', '10 X', '1e3G', '999999 P', '1 2 G'])('"%s" is no size', (text) =>
  expect(parseSize(text)).toHaveProperty('problem'),
);

test('a size that we print reads back as nearly itself', () => {
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 2 ** 50 }), (bytes) => {
      expect(Math.abs(parseSize(formatSize(bytes)).bytes / bytes - 1)).toBeLessThan(0.05);
    }),
  );
});

test.each([
  ['~/x', '/home/me/x'],
  [' "/a b/c" ', '/a b/c'],
  ["'~/it is'", '/home/me/it is'],
  ['file:///a%20b/%C3%A9', '/a b/é'],
  ['file://localhost/100%', '/100%'],
  ['/a\\ b/c/', '/a b/c'],
  ['/a~b\\c', '/a~b\\c'],
  ['relative', null],
  ['~other/x', null],
])('%s is the path %s', (typed, path) => expect(parsePath(typed, '/home/me')).toBe(path));

test('names are judged as ZFS judges them', () => {
  expect(['tank', 'my pool', 'logs', 'a:b.c_d-e'].map(poolNameProblem)).toEqual([null, null, null, null]);
  for (const name of ['1a', 'log', 'mirrored', 'a/b', 'é', '', 'a'.repeat(240)])
    expect(poolNameProblem(name)).not.toBeNull();
  expect([nameProblem('2025'), nameProblem('..')]).toEqual([null, expect.any(String)]);
});

test('any file name suggests a valid name that is free', () => {
  fc.assert(
    fc.property(fc.string({ unit: 'binary' }), (file) => {
      const first = suggestPoolName(file, []);
      const second = suggestPoolName(file, [first]);
      expect([poolNameProblem(first), poolNameProblem(second), first === second]).toEqual([null, null, false]);
    }),
  );
});
