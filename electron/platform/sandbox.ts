// Chromium's sandbox needs user namespaces. Ubuntu grants them only to programs that have an AppArmor profile.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { PoolbarError } from '../common/errors';

const PROFILES = '/etc/apparmor.d';
const RESTRICTION = '/proc/sys/kernel/apparmor_restrict_unprivileged_userns';
const userId = process.getuid?.() ?? 0;

const nameOf = (program: string, user: number): string =>
  `poolbar-${user}-${createHash('sha256').update(program).digest('hex').slice(0, 12)}`;

/** AppArmor reads a path as a pattern, so all but the plainest bytes are written in hexadecimal. */
const asPattern = (path: string): string =>
  Buffer.from(path)
    .toString('latin1')
    .replace(/[^\w/.-]/g, (byte) => `\\x${byte.charCodeAt(0).toString(16).padStart(2, '0')}`);

export const profileFor = (program: string, user: number): string => `# Made by Poolbar. "poolbar uninstall" removes it.
abi <abi/4.0>,

profile ${nameOf(program, user)} "${asPattern(program)}" flags=(unconfined) {
  userns,
}
`;

export interface SandboxHost {
  user: number;
  isRestricted: boolean;
  /** The text of each profile of ours, the deb's included. */
  profiles: string[];
}

/** Root runs without the sandbox, which refuses root. */
export const needsProfile = (program: string, { user, isRestricted, profiles }: SandboxHost): boolean =>
  user !== 0 && isRestricted && !profiles.some((profile) => profile.includes(`"${asPattern(program)}"`));

const profilesNamed = (prefix: string): string[] =>
  (existsSync(PROFILES) ? readdirSync(PROFILES) : [])
    .filter((name) => name.startsWith(prefix))
    .map((name) => join(PROFILES, name));

export interface Permission {
  explanation: string;
  /** To be run as root. */
  command: string[];
}

/** What it takes for this Electron to start with its sandbox. Null if nothing. */
export function missingPermission(electron: string): Permission | null {
  const program = realpathSync(electron);
  const isRestricted = existsSync(RESTRICTION) && readFileSync(RESTRICTION, 'utf8').trim() === '1';
  const profiles = isRestricted ? profilesNamed('poolbar').map((path) => readFileSync(path, 'utf8')) : [];
  if (!needsProfile(program, { user: userId, isRestricted, profiles })) return null;
  const file = join(PROFILES, nameOf(program, userId));
  // Loaded first: a file that is there counts as working.
  const install = 'printf %s "$1" | apparmor_parser --replace && umask 022 && printf %s "$1" >"$0"';
  return {
    explanation:
      'This system lets only programs with an AppArmor profile use user namespaces, and the sandbox around ' +
      `Poolbar’s window needs them. Poolbar installs ${file}, which allows them for ${program} and changes nothing else.`,
    command: ['/bin/sh', '-c', install, file, profileFor(program, userId)],
  };
}

const sudo = (command: string[]): boolean => spawnSync('sudo', command, { stdio: ['inherit', 2, 2] }).status === 0;

/** Sets up Electron's sandbox from a terminal. */
export function allowSandbox(electron: string): void {
  const permission = missingPermission(electron);
  if (!permission) return;
  console.error(`${permission.explanation} sudo may ask for your password.`);
  if (sudo(permission.command)) return;
  const advice = 'The app does not open without its sandbox. The poolbar, zfs and zpool commands work all the same.';
  throw new PoolbarError('refused', `The AppArmor profile was not installed. ${advice}`);
}

export function removeOwnProfiles(): void {
  const files = profilesNamed(`poolbar-${userId}-`);
  if (files.length === 0 || sudo(['/bin/sh', '-c', 'apparmor_parser --remove "$@"; rm "$@"', 'sh', ...files])) return;
  throw new PoolbarError('refused', `The AppArmor profile was not removed: ${files.join(', ')}.`);
}

/** An AppImage's launcher adds --no-sandbox by itself, which only root may keep. */
export const withSandbox = (args: string[], user = userId): string[] =>
  args.filter((word) => user === 0 || word !== '--no-sandbox');
