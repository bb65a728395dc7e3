import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { Linter } from 'eslint';
import tseslint from 'typescript-eslint';
import { expect, onTestFinished, test } from 'vitest';
import { objectionToFile, objectionToPackage } from './layout.js';
import poolbar from './plugin.js';

/** Writes the files into a scratch project, and returns the complaints about the first. */
function lint(files) {
  const cwd = mkdtempSync(join(tmpdir(), 'poolbar-lint-'));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, name)), { recursive: true });
    writeFileSync(join(cwd, name), text);
  }
  const config = {
    files: ['**/*.{ts,tsx}'],
    languageOptions: { parser: tseslint.parser },
    plugins: { poolbar },
    rules: { 'poolbar/layout': 'error', 'poolbar/no-cycle': 'error' },
  };
  const [[name, text]] = Object.entries(files);
  return new Linter({ cwd }).verify(text, config, join(cwd, name)).map(({ line, message }) => `${line}: ${message}`);
}

test.each([
  ['main.ts', 'desktop/tray.ts', true],
  ['main.ts', 'service/service.ts', true],
  ['main.ts', 'storage/storage.ts', false],
  ['desktop/a.ts', 'platform/log.ts', true],
  ['desktop/a.ts', 'host/run.ts', false],
  ['service/a.ts', 'storage/storage.ts', true],
  ['service/a.ts', 'desktop/a.ts', false],
  ['service/process/a.ts', 'service/service.ts', true],
  ['service/watch/a.ts', 'service/service.ts', false],
  ['service/a.ts', 'service/service.ts', false],
  ['storage/zfs.ts', 'vm/guest.ts', true],
  ['storage/storage.ts', 'storage/backups/a.ts', true],
  ['storage/backups/a.ts', 'storage/storage.ts', false],
  ['storage/backups/a.ts', 'storage/backups/b.ts', true],
  ['storage/snapshots/a.ts', 'storage/pools/a.ts', true],
  ['storage/commands/a.ts', 'storage/pools/a.ts', false],
  ['storage/devices/a.ts', 'storage/mounts/a.ts', false],
  ['storage/mounts/a.ts', 'storage/devices/a.ts', false],
  ['storage/mounts/a.ts', 'storage/zfs.ts', true],
  ['storage/readers.ts', 'storage/mounts/a.ts', false],
  ['vm/a.ts', 'host/a.ts', false],
  ['cli/a.ts', 'vm/a.ts', false],
  ['cli/a.ts', 'platform/a.ts', true],
  ['zfs/a.ts', 'platform/a.ts', false],
  ['common/a.ts', 'contract/a.ts', true],
  ['contract/a.ts', 'common/a.ts', false],
])('%s may import %s: %s', (importer, imported, allowed) => {
  expect(objectionToFile(`electron/${importer}`, `electron/${imported}`) === null).toBe(allowed);
});

test.each([
  ['electron/platform/a.ts', 'node:fs', true],
  ['electron/common/a.ts', 'node:fs', false],
  ['electron/contract/a.ts', 'fs', false],
  ['electron/contract/a.ts', 'zod', true],
  ['electron/service/a.ts', 'electron', false],
  ['preload/index.ts', 'electron', true],
  ['preload/index.ts', 'node:path', false],
])('%s may import %s: %s', (importer, name, allowed) => {
  expect(objectionToPackage(importer, name) === null).toBe(allowed);
});

test('a forbidden import is reported at its line', () => {
  const complaints = lint({
    'renderer/App.tsx': "import '../electron/common/a';\nimport type { B } from '../electron/platform/b';",
    'electron/common/a.ts': '',
    'electron/platform/b.ts': '',
  });
  expect(complaints).toEqual(['2: renderer may import: common, contract.']);
});

test.each(['electron/new/a.ts', 'electron/storage/loose.ts'])('%s must be given a place', (name) => {
  expect(lint({ [name]: '' })).toEqual([expect.stringContaining('has no place')]);
});

test.each([
  "import { a } from './a';",
  "import type { A } from './a';",
  "export type { A } from './a';",
  "type A = import('./a').A;",
  "const load = () => import('./a');",
])('a cycle is found through %s', (closing) => {
  const complaints = lint({
    'renderer/a.ts': "import type { B } from './b';",
    'renderer/b.tsx': "import './c';",
    'renderer/c.ts': closing,
  });
  expect(complaints).toEqual(['1: Import cycle: renderer/a.ts > renderer/b.tsx > renderer/c.ts > renderer/a.ts']);
});

test('a file that only leads into a cycle is not blamed for it', () => {
  const files = {
    'renderer/a.ts': "import './b';",
    'renderer/b.ts': "import './c';",
    'renderer/c.ts': "import './b';",
  };
  expect(lint(files)).toEqual([]);
});
