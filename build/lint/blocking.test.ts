import { Linter } from 'eslint';
import { expect, test } from 'vitest';
import { noBlockingCalls } from './blocking.js';

test.each([
  ['storage/pools/a.ts', "import { existsSync } from 'node:fs';", true],
  ['storage/pools/a.ts', "import * as fs from 'node:fs'; fs.statSync('x');", true],
  ['storage/pools/a.ts', "import { canAccess } from '../programs';", true],
  ['desktop/a.ts', "import { spawnSync } from 'node:child_process';", true],
  ['desktop/a.ts', 'dialog.showMessageBox({});', true],
  ['desktop/a.ts', 'dialog.showMessageBoxSync(parent, {});', true],
  ['desktop/a.ts', 'safeStorage.decryptString(sealed);', true],
  ['desktop/a.ts', 'dialog.showMessageBox(parent, {}); safeStorage.decryptStringAsync(sealed);', false],
  ['storage/pools/a.ts', "import { stat } from 'node:fs/promises';", false],
  ['platform/log.ts', "import { statSync } from 'node:fs';", false],
  ['cli/a.ts', "import { statSync } from 'node:fs';", false],
])('in %s, %s is refused: %s', (file, code, isRefused) => {
  const messages = new Linter().verify(code, noBlockingCalls, `electron/${file}`);
  expect(messages.some(({ ruleId }) => ruleId === 'no-restricted-syntax')).toBe(isRefused);
});
