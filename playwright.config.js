import { readdirSync, readFileSync } from 'node:fs';
import { defineConfig } from '@playwright/test';

// The other files need Linux: its loop devices, namespaces and session bus.
const ON_A_MAC = ['self-test.spec.ts'];

/** Two projects for a folder's tests. Those of the app share one display and one tray, so they take turns. */
function projectsOf(name, testDir, options) {
  const files = readdirSync(`${import.meta.dirname}/${testDir}`).filter(
    (file) => file.endsWith('.spec.ts') && (process.platform !== 'darwin' || ON_A_MAC.includes(file)),
  );
  const usesApp = (file) => readFileSync(`${import.meta.dirname}/${testDir}/${file}`, 'utf8').includes("/support/app'");
  const matching = (some) => some.map((file) => `**/${testDir}/${file}`);
  return [
    { name: `${name}-app`, testDir, testMatch: matching(files.filter(usesApp)), workers: 1, ...options },
    { name, testDir, testMatch: matching(files.filter((file) => !usesApp(file))), ...options },
  ];
}

// Each worker runs a VM, and its tests share it. One VM keeps about one core busy.
export default defineConfig({
  workers: 2,
  timeout: 360_000,
  expect: { timeout: 60_000 },
  forbidOnly: true,
  reporter: 'list',
  projects: [
    ...projectsOf('e2e', 'e2e'),
    ...projectsOf('slow', 'e2e/slow', { timeout: 3_600_000 }),
    { name: 'screenshots', testDir: 'e2e', testMatch: 'screenshots.ts', timeout: 900_000, workers: 1 },
  ],
});
