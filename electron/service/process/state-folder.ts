import { spawnSync } from 'node:child_process';
import { chmodSync, closeSync, constants, mkdirSync, openSync, statSync, writeSync } from 'node:fs';
import { errnoOf, PoolbarError } from '../../common/errors';
import { fileError } from '../../host/files/errors';
import { onMac, userId } from '../../host/user';
import { logFolder, ownerLock, runFolder, stateFolder } from '../../platform/locations';
import { passOver } from '../../platform/log';

const O_EXLOCK = 0x20;

export function prepareStateFolder(): void {
  const folder = stateFolder();
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    if (statSync(folder).uid !== userId) throw new PoolbarError('refused', `${folder} belongs to another user.`);
    chmodSync(folder, 0o700);
    for (const inner of [runFolder(), logFolder()]) mkdirSync(inner, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw fileError(folder, error);
  }
}

/** Makes this process the one owner, and returns how to resign. The kernel frees the lock if we die, so none is ever stale. */
export function claimStateFolder(): (() => void) | null {
  const flags = constants.O_RDWR | constants.O_CREAT | (onMac ? O_EXLOCK | constants.O_NONBLOCK : 0);
  let lock: number;
  try {
    lock = openSync(ownerLock(), flags, 0o600);
  } catch (error) {
    if (errnoOf(error) === 'EAGAIN') return null;
    throw error;
  }
  // Node has no flock(2). The lock stays with our descriptor after the program exits.
  const locked = onMac || spawnSync('flock', ['-n', '3'], { stdio: ['ignore', 'ignore', 'ignore', lock] }).status === 0;
  if (!locked) {
    closeSync(lock);
    return null;
  }
  try {
    writeSync(lock, `${process.pid}`.padEnd(10), 0);
  } catch (error) {
    passOver('Noting the owner’s pid')(error);
  }
  return () => closeSync(lock);
}
