import { defineConfig } from '@playwright/test';

// One worker: each runs a VM, and its tests share it.
export default defineConfig({
  workers: 1,
  timeout: 240_000,
  expect: { timeout: 30_000 },
  forbidOnly: true,
  reporter: 'list',
  projects: [
    { name: 'e2e', testDir: 'e2e', testMatch: '**/*.spec.ts' },
    { name: 'screenshots', testDir: 'e2e', testMatch: 'screenshots.ts', timeout: 900_000 },
  ],
});
