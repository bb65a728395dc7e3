// The entry of every npm script. It runs before anything is installed, so it is plain JavaScript.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { installSystemPackages } from './setup/system-packages.mjs';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const [task = 'setup', ...rest] = process.argv.slice(2);

/** @param {string} program @param {string[]} args */
function run(program, args) {
  const { status } = spawnSync(program, args, { stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}

/** Install scripts compile node-pty and build dist/. @param {{ withScripts: boolean }} options */
function installNpmPackages({ withScripts }) {
  const stamp = 'node_modules/.poolbar-installed';
  const complete = createHash('sha256').update(readFileSync('package-lock.json')).digest('hex');
  const wanted = withScripts ? complete : `${complete} without scripts`;
  if (existsSync(stamp) && [complete, wanted].includes(readFileSync(stamp, 'utf8'))) return;
  console.log('Installing npm packages');
  run('npm', ['ci', '--include=dev', '--no-audit', '--no-fund', ...(withScripts ? [] : ['--ignore-scripts'])]);
  writeFileSync(stamp, wanted);
}

/** @type {Record<string, Parameters<typeof installSystemPackages>[0]>} */
const EXTRAS = {
  test: ['checks', 'tests'],
  bench: ['tests', 'bench'],
  screenshots: ['tests'],
  'test-slow': ['tests', 'emulation', 'containers', 'host', 'upgrade', 'volumes'],
  image: rest.length > 0 ? ['emulation'] : [],
};

if (task === 'check') installSystemPackages(['checks']);
else installSystemPackages(['vm', 'app', 'image', 'checkout', ...(EXTRAS[task] ?? [])]);
installNpmPackages({ withScripts: task !== 'check' });
run(process.execPath, ['--import', 'tsx', 'build/tasks.ts', task, ...rest]);
