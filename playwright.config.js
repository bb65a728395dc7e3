import { defineConfig } from '@playwright/test';

// The other files need Linux: its loop devices, namespaces and session bus.
const ON_A_MAC = ['self-test.spec.ts'];

// One worker: each runs a VM, and its tests share it.
export default defineConfig({
  workers: 1,
  timeout: 240_000,
  expect: { timeout: 30_000 },
  forbidOnly: true,
  reporter: 'list',
  projects: [
    {
      name: 'e2e',
      testDir: 'e2e',
      testMatch: process.platform === 'darwin' ? ON_A_MAC : '*.spec.ts',
      testIgnore: '**/e2e/slow/**',
    },
    { name: 'slow', testDir: 'e2e/slow', timeout: 3_600_000 },
    { name: 'screenshots', testDir: 'e2e', testMatch: 'screenshots.ts', timeout: 900_000 },
  ],
});
