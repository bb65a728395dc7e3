// Rules for the source tree that ESLint cannot check: the includes of the C programs, and the size of folders.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { shortestChain } from './graph.js';

const PROGRAMS = 'vm-assets/programs';
const SOURCE_FOLDERS = ['electron', 'preload', 'renderer', 'build', PROGRAMS];
/** A container's state, which may belong to root. */
const NOT_SOURCES = 'build/container/data';
const MAX_FILES = 15;

/** The other top folders that each one may include. Nothing crosses the trust border between host and guest. */
const MAY_INCLUDE: Record<string, string[]> = {
  host: ['shared'],
  guest: ['shared'],
  shared: [],
  fuzz: ['host', 'guest', 'shared'],
};

/** Lists the source files below a folder, without tests, as paths from `root`. */
function sourcesBelow(root: string, folder: string): string[] {
  return readdirSync(join(root, folder), { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) return path === NOT_SOURCES ? [] : sourcesBelow(root, path);
    return /(?<!\.test|\.spec)\.(tsx?|m?js|c|h)$/.test(path) ? [path] : [];
  });
}

function crowdedFolders(files: string[]): string[] {
  const counts = new Map<string, number>();
  for (const folder of files.map(dirname)) counts.set(folder, (counts.get(folder) ?? 0) + 1);
  return [...counts]
    .filter(([, count]) => count > MAX_FILES)
    .map(([folder, count]) => `${folder} has ${count} source files. Split it by subject: the limit is ${MAX_FILES}.`);
}

/** Names a C file's module: its path in the programs' folder, without the ending, so a .c and its .h are one. */
const moduleOf = (path: string): string => relative(PROGRAMS, path).replace(/\.[ch]$/, '');
const topFolderOf = (module: string): string => module.split('/')[0] ?? '';

/** Maps each C module to the others that it includes. The Makefile adds no search path for them, so each is relative. */
function includeGraph(root: string, files: string[]): Map<string, string[]> {
  const graph = new Map<string, string[]>();
  for (const file of files.filter((path) => path.startsWith(`${PROGRAMS}/`))) {
    const module = moduleOf(file);
    const includes = readFileSync(join(root, file), 'utf8').matchAll(/^\s*#\s*include\s*"(.+?)"/gm);
    const others = [...includes].map(([, name = '']) => moduleOf(join(dirname(file), name)));
    graph.set(module, [...new Set([...(graph.get(module) ?? []), ...others.filter((other) => other !== module)])]);
  }
  return graph;
}

function badIncludes(graph: Map<string, string[]>): string[] {
  const problems: string[] = [];
  for (const [module, others] of graph) {
    const top = topFolderOf(module);
    const allowed = MAY_INCLUDE[top];
    if (!allowed) problems.push(`The C module ${module} must lie in one of: ${Object.keys(MAY_INCLUDE).join(', ')}.`);
    for (const other of others) {
      if (allowed && ![top, ...allowed].includes(topFolderOf(other))) {
        problems.push(`The C module ${module} may not include ${other}.`);
      }
      const chain = shortestChain(other, module, (each) => graph.get(each) ?? []);
      // A cycle is reported once, from its first module in alphabetical order.
      if (chain?.every((each) => each >= module)) problems.push(`Include cycle: ${[module, ...chain].join(' > ')}`);
    }
  }
  return problems;
}

/** Returns a sentence for each rule that the project at `root` breaks. */
export function findTreeProblems(root: string): string[] {
  const files = SOURCE_FOLDERS.flatMap((folder) => sourcesBelow(root, folder));
  return [...crowdedFolders(files), ...badIncludes(includeGraph(root, files))];
}
