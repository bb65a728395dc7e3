import js from '@eslint/js';
import reactHooks from 'eslint-plugin-react-hooks';
import globals from 'globals';
import tseslint from 'typescript-eslint';

/** Each layer, and the layers that it may import. docs/architecture.md explains them. */
const LAYERS = {
  'electron/contract': [],
  'electron/zfs': ['contract'],
  'electron/vm': ['contract'],
  'electron/host': ['contract'],
  'electron/storage': ['contract', 'zfs', 'vm', 'host'],
  'electron/service': ['contract', 'zfs', 'vm', 'host', 'storage'],
  'electron/cli': ['contract'],
  'electron/desktop': ['contract', 'service'],
  preload: ['contract'],
  renderer: ['contract'],
};
const ALL = Object.keys(LAYERS).map((folder) => folder.replace('electron/', ''));

function importRules(folder, allowed, files = [`${folder}/**`]) {
  const forbidden = ALL.filter((layer) => !allowed.includes(layer) && !folder.endsWith(layer));
  const patterns = [
    {
      regex: `^(\\.\\.?/)+(electron/)?(${forbidden.join('|')})/`,
      message: `${folder} may import: ${allowed.join(', ')}.`,
    },
  ];
  if (!['electron/desktop', 'preload'].includes(folder)) {
    patterns.push({ regex: '^electron$', message: 'Only electron/desktop, main.ts and the preload import electron.' });
  }
  if (['electron/zfs', 'renderer'].includes(folder)) patterns.push({ regex: '^node:', message: 'No I/O here.' });
  return { files, ignores: ['**/*.test.ts'], rules: { 'no-restricted-imports': ['error', { patterns }] } };
}

export default tseslint.config(
  { ignores: ['dist', 'release', 'test-results'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  { languageOptions: { globals: { ...globals.node, ...globals.browser } } },
  {
    files: ['{electron,preload,renderer,build}/**/*.{ts,tsx}'],
    ignores: ['**/*.test.ts'],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/switch-exhaustiveness-check': ['error', { considerDefaultExhaustiveForUnions: true }],
    },
  },
  {
    files: ['renderer/**'],
    plugins: { 'react-hooks': reactHooks },
    rules: { 'react-hooks/rules-of-hooks': 'error', 'react-hooks/exhaustive-deps': 'error' },
  },
  // Playwright reads a fixture's needs from its first parameter, even when it has none.
  { files: ['e2e/**'], rules: { 'no-empty-pattern': 'off' } },
  ...Object.entries(LAYERS).map(([folder, allowed]) => importRules(folder, allowed)),
  importRules('electron/desktop', ['contract', 'service'], ['electron/main.ts']),
);
