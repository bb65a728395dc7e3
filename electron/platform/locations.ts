import { homedir } from 'node:os';
import { join, resolve } from 'node:path';

const { env } = process;
const onMac = process.platform === 'darwin';

export function stateFolder(): string {
  if (env.POOLBAR_STATE_DIR) return resolve(env.POOLBAR_STATE_DIR);
  // zfsbox keeps one subfolder per backend there, and we are one more.
  if (env.ZFSBOX_STATE_DIR) return resolve(env.ZFSBOX_STATE_DIR, 'poolbar');
  if (onMac) return join(homedir(), 'Library/Application Support/Poolbar');
  return join(env.XDG_STATE_HOME || join(homedir(), '.local/state'), 'poolbar');
}

export function cacheFolder(): string {
  if (env.POOLBAR_CACHE_DIR) return resolve(env.POOLBAR_CACHE_DIR);
  if (onMac) return join(homedir(), 'Library/Caches/Poolbar');
  return join(env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'poolbar');
}

/** Sockets, and records that only matter while the VM runs. */
export const runFolder = (): string => join(stateFolder(), 'run');
export const logFolder = (): string => join(stateFolder(), 'logs');
/** The owner locks this file, and writes its pid there. */
export const ownerLock = (): string => join(runFolder(), 'owner.lock');
export const serviceSocket = (): string => join(runFolder(), 'service.sock');
export const nfsSocket = (): string => join(runFolder(), 'nfs.sock');

/** Where an AppImage keeps a copy of itself. */
export const unpackedAppFolder = (): string =>
  join(env.XDG_DATA_HOME || join(homedir(), '.local/share'), 'poolbar/app');
