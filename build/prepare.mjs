// npm runs this before it packs, and when it installs from git. It builds dist/, and needs no system package.
import { execFileSync } from 'node:child_process';
import { copyFileSync, existsSync, lstatSync, mkdirSync, realpathSync, rmSync } from 'node:fs';
import { join } from 'node:path';

const {
  npm_config_global: isGlobal,
  npm_config_global_prefix: prefix = '',
  _PACOTE_NO_PREPARE_: fromGit,
} = process.env;

// Standard output is npm's own: scripts read the tarball's name from it.
/** @param {string} program @param {string[]} args */
const run = (program, args) => execFileSync(program, args, { stdio: ['ignore', 2, 2] });

/** @param {string} folder @param {string[]} which */
function installPackages(folder, ...which) {
  const there = ['--global=false', '--location=project', `--prefix=${folder}`, '--dry-run=false'];
  run('npm', ['ci', ...there, ...which, '--ignore-scripts', '--no-audit', '--no-fund']);
}

// Halfway through "npm install -g GIT-URL", npm replaces the package's folder, and the dependencies in it, with a
// link to a temporary clone. It then goes on as if the folder were still there, so we put it back.
const installed = join(prefix, 'lib/node_modules/poolbar');
const linksHere = () =>
  existsSync(installed) && lstatSync(installed).isSymbolicLink() && realpathSync(installed) === process.cwd();
if (fromGit && isGlobal === 'true' && linksHere()) {
  rmSync(installed);
  mkdirSync(installed);
  for (const file of ['package.json', 'package-lock.json']) copyFileSync(file, join(installed, file));
  installPackages(installed, '--omit=dev', '--include=optional');
}

if (!existsSync('node_modules/tsx')) installPackages(process.cwd(), '--include=dev');
run(process.execPath, ['--import', 'tsx', 'build/tasks.ts', 'bundle']);
