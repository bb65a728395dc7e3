import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { adviceForUnknownSystem, managerOf, missingPackages, OLDEST_MACOS } from './requirements.mjs';

/** @typedef {import('./requirements.mjs').Need} Need */
/** @typedef {import('./requirements.mjs').Manager} Manager */

const APT = ['env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-o', 'DPkg::Lock::Timeout=300'];

/** @type {Record<Manager, { list: string[], installed: RegExp, install: string[], hint?: string }>} */
const MANAGERS = {
  apt: {
    list: ['dpkg-query', '-W', '-f', '${db:Status-Abbrev}${Package}\n'],
    installed: /^.i (.+)/gm,
    install: [...APT, 'install', '-y', '--no-install-recommends'],
  },
  dnf: {
    list: ['rpm', '--query', '--all', '--queryformat', '%{NAME}\n'],
    installed: /^(.+)/gm,
    install: ['dnf', 'install', '-y'],
  },
  pacman: {
    list: ['pacman', '--query', '--quiet'],
    installed: /^(.+)/gm,
    // No refresh: new package lists without a full upgrade can break the system.
    install: ['pacman', '--sync', '--needed', '--noconfirm'],
    hint: 'If the package lists are old, "sudo pacman -Syu" renews them.',
  },
};

/** @param {string} program @param {string[]} args */
const succeeds = (program, args) => spawnSync(program, args, { stdio: 'ignore' }).status === 0;

/** Debian's users don't have sbin on their PATH. @param {string} name */
const hasProgram = (name) =>
  [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'].some((folder) => existsSync(join(folder, name)));

/** @param {string} message @returns {never} */
function exitWith(message) {
  console.error(message);
  process.exit(1);
}

/** @param {string[]} command @param {string} [hint] */
function runOrExit([program = '', ...args], hint = 'Fix that, then run it again.') {
  if (spawnSync(program, args, { stdio: 'inherit' }).status === 0) return;
  exitWith(`Set-up stopped: "${[program, ...args].join(' ')}" failed. ${hint}`);
}

/** @param {Manager} manager */
function installedPackages(manager) {
  const { list, installed } = MANAGERS[manager];
  const [program = '', ...args] = list;
  const listing = spawnSync(program, args, { encoding: 'utf8' }).stdout ?? '';
  return new Set([...listing.matchAll(installed)].map(([, name = '']) => name));
}

/** @param {string[]} names */
const nameInThisRelease = (names) =>
  names.length === 1 ? names : (names.find((name) => succeeds('apt-cache', ['show', name])) ?? names);

/** @param {Need[]} needs @param {Manager} manager */
function installWith(needs, manager) {
  const missing = missingPackages(needs, manager, installedPackages(manager), hasProgram);
  if (missing.length === 0) return;
  const sudo = process.getuid?.() === 0 ? [] : ['sudo'];
  console.log(`Poolbar needs these system packages: ${missing.map((names) => names.at(-1)).join(', ')}.`);
  console.log(`Installing them with ${manager}${sudo.length ? '; sudo may ask for your password' : ''}.`);
  // An unrelated broken source fails the update, yet ours may be fine: the install decides.
  if (manager === 'apt') spawnSync('env', [...sudo, ...APT, 'update'], { stdio: 'inherit' });
  const { install, hint } = MANAGERS[manager];
  runOrExit([...sudo, ...install, ...missing.flatMap(nameInThisRelease)], hint);
}

/** @param {Need[]} needs */
function installOnLinux(needs) {
  const osRelease = ['/etc/os-release', '/usr/lib/os-release'].find(existsSync);
  const manager = managerOf(osRelease ? readFileSync(osRelease, 'utf8') : '', hasProgram);
  if (manager) return installWith(needs, manager);
  const advice = adviceForUnknownSystem(needs, hasProgram);
  if (advice) exitWith(advice);
}

/** @param {Need[]} needs */
function installOnMac(needs) {
  const version = spawnSync('sw_vers', ['-productVersion'], { encoding: 'utf8' }).stdout?.trim() ?? '';
  if (needs.includes('app') && parseInt(version) < OLDEST_MACOS)
    exitWith(`Poolbar’s app needs macOS ${OLDEST_MACOS} or later, and this Mac has ${version}.`);
  const missing = [];
  if (needs.includes('vm') && !hasProgram('qemu-system-x86_64')) missing.push('qemu');
  if (needs.includes('vm') && !hasProgram('restic')) missing.push('restic');
  if (needs.includes('engine') && !hasProgram('limactl')) missing.push('lima');
  if (needs.includes('checks') && !hasProgram('shellcheck')) missing.push('shellcheck');
  if (missing.length === 0) return;
  if (!hasProgram('brew'))
    exitWith(`Poolbar needs ${new Intl.ListFormat('en-GB').format(missing)}. Install Homebrew, then run this again.`);
  console.log(`Installing with Homebrew: ${missing.join(', ')}.`);
  runOrExit(['brew', 'install', ...missing]);
}

/** @param {Need[]} needs */
export function installSystemPackages(needs) {
  // This file runs before TypeScript can, so it repeats the choice of electron/platform/system.ts.
  if (process.platform === 'darwin' || process.env.POOLBAR_MAC_TOOLS) installOnMac(needs);
  else installOnLinux(needs);
}
