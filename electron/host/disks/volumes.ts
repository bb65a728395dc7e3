import { lstat, readdir } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { ifMissing } from '../../common/errors';
import { isWithin } from '../../common/text';
import { explained } from '../files/errors';
import type { TableEntry } from '../mounts/table';

// The file systems that the host has mounted, as places to put a pool's file or recovered files.

const PLUGGED_IN = /^\/(Volumes|media|run\/media|mnt)\/./;

/** The drives among a table's mounts. Pools, network shares and the system's own volumes are none. */
export const drivesAmong = (table: readonly TableEntry[]): TableEntry[] =>
  table.filter(({ source, path }) => source.startsWith('/dev/') && PLUGGED_IN.test(path));

/** The mount that holds a real path. A later one covers an earlier one in the same place. */
export const mountHolding = (table: readonly TableEntry[], path: string): TableEntry | undefined =>
  table
    .filter((each) => isWithin(path, each.path))
    .sort((a, b) => a.path.length - b.path.length)
    .at(-1);

async function isFree(path: string): Promise<boolean> {
  const stats = await explained(path, lstat(path).catch(ifMissing(null)));
  return !stats || (stats.isDirectory() && (await explained(path, readdir(path))).length === 0);
}

/** For each name, a folder in `parent` that is new or empty. An empty `parent` of that very name is taken itself. */
export async function freeFolders(parent: string, names: readonly string[]): Promise<string[]> {
  if (names.length === 1 && basename(parent) === names[0] && (await isFree(parent))) return [parent];
  const folders: string[] = [];
  for (const name of names) {
    let path = join(parent, name);
    for (let number = 2; folders.includes(path) || !(await isFree(path)); number++)
      path = join(parent, `${name} ${number}`);
    folders.push(path);
  }
  return folders;
}
