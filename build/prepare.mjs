// npm runs this before it packs, and when it installs from git. It builds dist/, and needs no system package.
import { execFileSync } from 'node:child_process';
import { existsSync, lstatSync, mkdirSync, realpathSync, rmSync } from 'node:fs';
import { join } from 'node:path';

const {
  npm_config_global: isGlobal,
  npm_config_global_prefix: prefix = '',
  _PACOTE_NO_PREPARE_: fromGit,
} = process.env;

// "npm install -g GIT-URL" first links the package to a temporary clone, then unpacks through that link and
// deletes the clone. A real folder in the link's place is what it meant to have.
const installed = join(prefix, 'lib/node_modules/poolbar');
const linksHere = () =>
  existsSync(installed) && lstatSync(installed).isSymbolicLink() && realpathSync(installed) === process.cwd();
if (fromGit && isGlobal === 'true' && linksHere()) {
  rmSync(installed);
  mkdirSync(installed);
}

// Standard output is npm's own: scripts read the tarball's name from it.
/** @param {string} program @param {string[]} args */
const run = (program, args) => execFileSync(program, args, { stdio: ['ignore', 2, 2] });
if (!existsSync('node_modules/tsx')) {
  const here = ['--global=false', '--location=project', `--prefix=${process.cwd()}`, '--dry-run=false'];
  run('npm', ['ci', ...here, '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund']);
}
run(process.execPath, ['--import', 'tsx', 'build/tasks.ts', 'bundle']);
