import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['{electron,renderer,build}/**/*.test.ts'],
    setupFiles: ['e2e/support/seed.ts', 'e2e/support/scratch-state.ts'],
    testTimeout: 30_000,
  },
});
