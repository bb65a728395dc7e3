import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';

/** The checkout, or the npm package: its set-up program is bundled as deep as this file. */
export const project = resolve(import.meta.dirname, '../..');

interface Manifest {
  name: string;
  version: string;
  license?: string;
  dependencies?: Record<string, string>;
  devDependencies?: Record<string, string>;
}

export const manifestIn = (folder: string): Manifest => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
