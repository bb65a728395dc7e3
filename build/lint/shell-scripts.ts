import { readdirSync, readFileSync } from 'node:fs';
import { extname, join } from 'node:path';

const ROOT_HELPER = 'electron/host/helper/poolbar-helper';
const NOT_SOURCES = ['.git', 'node_modules', 'dist', 'release', 'test-results', 'build/container/data'];
const SHELL_SHEBANG = /^#![^\n]*\b(ba|da)?sh\b/;

/**
 * Options for the scripts whose paths begin so. A directive in a file of vm-assets/ would change the image's hash,
 * and in some of them that means compiling OpenZFS again.
 */
const OPTIONS: Record<string, string[]> = {
  // ShellCheck 0.9 does not know busybox's shell. It is like dash, but has ${a//b/c} and ++.
  'vm-assets/guest/': ['--shell=dash', '--exclude=SC3060,SC3018'],
  'vm-assets/guest/bin/open-volume': ['--shell=bash'],
  'vm-assets/guest/bin/stage-copies': ['--shell=bash'],
  'vm-assets/guest/bin/attach-volume': ['--shell=bash'],
  'vm-assets/guest/bin/share-': ['--shell=bash'],
  // An exit status, and an option that may be empty, need no quotes.
  'vm-assets/guest/bin/automount': ['--exclude=SC2086'],
  'vm-assets/guest/bin/unlink-disk': ['--exclude=SC2086'],
  // Loops that only count (SC2034), and that end when either of two things fails (SC2015).
  'vm-assets/guest/bin/exportfs': ['--exclude=SC2034,SC2015'],
  'vm-assets/guest/bin/find-port': ['--exclude=SC2034'],
  'vm-assets/guest/bin/relink': ['--exclude=SC2034'],
  // They run with "sh -e", so a failed cd ends them.
  'vm-assets/layers/': ['--shell=sh', '--exclude=SC2164'],
  // Its variables are for the layers, and its hooks are expanded by mmdebstrap.
  'vm-assets/layers/bootstrap.sh': ['--exclude=SC2034,SC2016'],
  // They split lists of packages and options into words, and list kernel versions with ls.
  'vm-assets/layers/cross-modules.inside.sh': ['--exclude=SC2046'],
  'vm-assets/layers/root.inside.sh': ['--exclude=SC2086'],
  'vm-assets/layers/modules.inside.sh': ['--exclude=SC2012,SC2086'],
};

function filesBelow(root: string, folder: string): string[] {
  return readdirSync(join(root, folder), { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (NOT_SOURCES.includes(path)) return [];
    if (entry.isDirectory()) return filesBelow(root, path);
    return entry.isFile() ? [path] : [];
  });
}

function isShellScript(path: string): boolean {
  if (extname(path) !== '') return extname(path) === '.sh';
  return SHELL_SHEBANG.test(readFileSync(path, 'latin1'));
}

/** The project's shell scripts, with the one that runs as root first. It needs no git. */
export function findShellScripts(root: string): string[] {
  const scripts = filesBelow(root, '').filter((path) => isShellScript(join(root, path)));
  return scripts.sort((a, b) => Number(b === ROOT_HELPER) - Number(a === ROOT_HELPER));
}

export function shellcheckArguments(script: string): string[] {
  const options = Object.entries(OPTIONS).flatMap(([start, each]) => (script.startsWith(start) ? each : []));
  return ['--norc', '--external-sources', '--source-path=SCRIPTDIR', ...options, script];
}
