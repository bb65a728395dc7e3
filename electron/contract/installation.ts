import { existsSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { cacheFolder } from './locations';

declare const POOLBAR_VERSION: string;
export const version = (): string => POOLBAR_VERSION;

/** A file beside the running bundle. */
export const bundled = (name: string): string => join(__dirname, name);

/** What set-up found or built for this copy of Poolbar. */
export interface Runtime {
  image: string;
  /** The command that opens the app. */
  app: string[];
}

export function runtime(): Runtime {
  const record = bundled('runtime.json');
  const built: Runtime = existsSync(record) ? JSON.parse(readFileSync(record, 'utf8')) : { image: 'image', app: [] };
  const inCache = join(cacheFolder(), basename(built.image));
  return { ...built, image: existsSync(inCache) || !existsSync(built.image) ? inCache : built.image };
}

/** The words that run this copy's `poolbar` command. The app's own program can act as Node. */
export const poolbarCommand = (): string[] => [
  ...(process.versions.electron ? ['/usr/bin/env', 'ELECTRON_RUN_AS_NODE=1'] : []),
  process.execPath,
  bundled('poolbar.cjs'),
];
