import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { cacheFolder } from '../../electron/platform/locations';
import { isAlive } from '../../electron/platform/processes';

/** A short hash of some words and of every file at or below some paths. */
export function hashInputs(words: string[], paths: string[]): string {
  const hash = createHash('sha256').update(JSON.stringify(words));
  const add = (path: string): void => {
    if (!statSync(path).isDirectory()) hash.update(`${basename(path)}\0`).update(readFileSync(path));
    else for (const name of readdirSync(path).sort()) add(join(path, name));
  };
  paths.forEach(add);
  return hash.digest('hex').slice(0, 16);
}

/** Builds a cache entry unless it exists. It gets its name last, so an interrupted build is never used. */
export async function cached(name: string, build: (folder: string) => Promise<void> | void): Promise<string> {
  const entry = join(cacheFolder(), name);
  if (existsSync(entry)) return entry;
  mkdirSync(cacheFolder(), { recursive: true });
  for (const sibling of readdirSync(cacheFolder())) {
    const builder = /^unfinished-(\d+)-/.exec(sibling)?.[1];
    if (builder && !isAlive(Number(builder))) rmSync(join(cacheFolder(), sibling), { recursive: true, force: true });
  }
  const unfinished = mkdtempSync(join(cacheFolder(), `unfinished-${process.pid}-`));
  try {
    await build(unfinished);
    if (!existsSync(entry)) renameSync(unfinished, entry);
  } finally {
    rmSync(unfinished, { recursive: true, force: true });
  }
  return entry;
}
