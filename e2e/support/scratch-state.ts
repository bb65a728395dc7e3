import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';

// Code under test logs, and must not write to the log of the user's own Poolbar.
const folder = mkdtempSync(join(tmpdir(), 'poolbar-'));
process.env.POOLBAR_STATE_DIR = folder;
afterAll(() => rmSync(folder, { recursive: true }));
