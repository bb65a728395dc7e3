import { Host } from './host';

const BOOT_MS = 600_000;

/** A worker's fixture: one test host for all of a file's tests. `prelude` begins each script, and `prepare` runs once. */
export const sharedHost = (prelude, prepare) => [
  async ({}, use) => {
    const host = new Host(prelude);
    try {
      await host.boot();
      await prepare(host);
      await use(host);
    } finally {
      await host.dispose();
    }
  },
  { scope: 'worker', timeout: BOOT_MS },
];
