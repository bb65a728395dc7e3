import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { StateFile } from './state-file';

function open(content) {
  const folder = mkdtempSync(join(tmpdir(), 'poolbar-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const path = join(folder, 'state.json');
  writeFileSync(path, content);
  const problems = [];
  return {
    folder,
    path,
    problems,
    load: () => new StateFile(path, z.object({ n: z.number() }), { n: 0 }, (text) => problems.push(text)),
  };
}

test.each(['{"version": 1, "n"', '', 'null', '{"version": 1, "n": "one"}'])(
  'the damaged file %j is kept aside and reported',
  (content) => {
    const { folder, path, problems, load } = open(content);
    load().write({ n: 1 });
    const aside = readdirSync(folder).find((name) => name.includes('damaged'));
    expect(readFileSync(join(folder, aside), 'utf8')).toBe(content);
    expect(problems).toEqual([expect.stringContaining(aside)]);
    expect(JSON.parse(readFileSync(path, 'utf8'))).toEqual({ version: 1, n: 1 });
  },
);

test('a file of a newer version stays where it is', () => {
  const { path, load } = open('{"version": 2}');
  expect(load).toThrow('newer Poolbar');
  expect(readFileSync(path, 'utf8')).toBe('{"version": 2}');
});

test.each(['utf8', 'utf16le'])('a file that an editor saved as %s with a byte-order mark is read', (encoding) => {
  expect(open(Buffer.from('\ufeff{"version": 1,\r\n"n": 5}', encoding)).load().value).toEqual({ n: 5 });
});
