import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { findTreeProblems } from './source-tree';

const PROGRAMS = 'vm-assets/programs';

/** Writes the files into a scratch project, and returns its problems. */
function lint(files: [path: string, text: string][]): string[] {
  const root = mkdtempSync(join(tmpdir(), 'poolbar-lint-'));
  onTestFinished(() => rmSync(root, { recursive: true }));
  for (const folder of ['electron', 'preload', 'renderer', 'build', PROGRAMS]) {
    mkdirSync(join(root, folder), { recursive: true });
  }
  for (const [path, text] of files) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text);
  }
  return findTreeProblems(root);
}

/** Lints C files that each include one header. */
const lintC = (includes: Record<string, string>): string[] =>
  lint(Object.entries(includes).map(([path, header]) => [`${PROGRAMS}/${path}`, `#include "${header}"\n`]));

test('a .c and its .h are one module, so a cycle through both is found, once', () => {
  const includes = { 'guest/a.c': 'x/b.h', 'guest/x/b.c': 'c.h', 'guest/x/c.h': '../a.h', 'guest/main.c': 'a.h' };
  expect(lintC(includes)).toEqual(['Include cycle: guest/a > guest/x/b > guest/x/c > guest/a']);
});

test('including its own header is no cycle', () => {
  expect(lintC({ 'guest/a.c': 'a.h', 'guest/a.h': 'b.h' })).toEqual([]);
});

test.each([
  ['host', 'guest', false],
  ['guest', 'host', false],
  ['shared', 'guest', false],
  ['host', 'fuzz', false],
  ['host', 'shared', true],
  ['guest', 'shared', true],
  ['fuzz', 'host', true],
])('C in %s may include C in %s: %s', (from, to, allowed) => {
  const problems = allowed ? [] : [`The C module ${from}/a may not include ${to}/b.`];
  expect(lintC({ [`${from}/a.c`]: `../${to}/b.h` })).toEqual(problems);
});

test('a C file must be on one side of the border', () => {
  expect(lintC({ 'loose.c': 'guest/a.h' })).toEqual([expect.stringContaining('loose must lie in')]);
});

test('a folder may have 15 source files, besides tests, other files and subfolders', () => {
  const endings = ['ts', 'tsx', 'js', 'mjs', 'c', 'h'];
  const sources = Array.from({ length: 15 }, (_, index) => `${index}.${endings[index % endings.length]}`);
  const inFolder = (names: string[]): string[] => lint(names.map((name) => [`renderer/ui/${name}`, '']));
  expect(inFolder([...sources, 'a.test.ts', 'a.test.tsx', 'a.css', 'inner/a.ts'])).toEqual([]);
  expect(inFolder([...sources, 'a.ts'])).toEqual([expect.stringContaining('renderer/ui has 16 source files')]);
});
