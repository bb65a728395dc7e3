import js from '@eslint/js';
import reactHooks from 'eslint-plugin-react-hooks';
import globals from 'globals';
import tseslint from 'typescript-eslint';
import { noBlockingCalls } from './build/lint/blocking.js';
import poolbar from './build/lint/plugin.js';

export default tseslint.config(
  { ignores: ['dist', 'release', 'test-results'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  { languageOptions: { globals: { ...globals.node, ...globals.browser } } },
  { rules: { 'no-sequences': ['error', { allowInParentheses: false }] } },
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
  {
    files: ['{electron,preload,renderer}/**/*.{ts,tsx}'],
    ignores: ['**/*.test.ts'],
    plugins: { poolbar },
    rules: { 'poolbar/layout': 'error', 'poolbar/no-cycle': 'error' },
  },
  noBlockingCalls,
);
