import { readFileSync } from 'node:fs';
import { createLinter } from 'actionlint';
import { expect, test } from 'vitest';

// Runners that are newer than this actionlint.
const NEWER_RUNNER = /^label "(ubuntu-24\.04(-arm)?|macos-15(-intel)?)" is unknown/;

test('the GitHub workflow passes actionlint', async () => {
  const [lint, path] = [await createLinter(), '.github/workflows/build.yml'];
  const complaints = (text) => lint(text, path).filter(({ message }) => !NEWER_RUNNER.test(message));
  const workflow = readFileSync(path, 'utf8');
  expect(complaints(workflow)).toEqual([]);
  expect(complaints(workflow.replace('needs: image', 'needs: nothing'))).not.toEqual([]);
});
