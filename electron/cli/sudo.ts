// `sudo zfs …` is a habit. Poolbar needs no root, and root's own state folder would hold none of the user's pools.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { connectTo } from '../platform/client';
import { runFolder, serviceSocket, stateFolder } from '../platform/locations';

export interface Caller {
  uid: number;
  gid: number;
}

/** Who called sudo, if they named no state folder. */
export function callerOfSudo(userId: number | undefined, env: NodeJS.ProcessEnv): Caller | null {
  if (userId !== 0 || env.POOLBAR_STATE_DIR || env.ZFSBOX_STATE_DIR) return null;
  const { SUDO_UID: uid = '', SUDO_GID: gid = '' } = env;
  return /^[1-9]\d*$/.test(uid) && /^\d+$/.test(gid) ? { uid: Number(uid), gid: Number(gid) } : null;
}

/** Whether root has an install that runs or holds something. A stray `sudo zfs list` can leave an empty one. */
async function rootHasInstall(): Promise<boolean> {
  const folder = stateFolder();
  // Some systems' sudo keeps the user's HOME.
  if (statSync(folder, { throwIfNoEntry: false })?.uid !== 0) return false;
  if (['settings.json', 'schedules.json', 'backups.json'].some((name) => existsSync(join(folder, name)))) return true;
  const pools = join(folder, 'pools.json');
  if (existsSync(pools) && !/"pools":\s*\[\]/.test(readFileSync(pools, 'utf8'))) return true;
  const socket = (await connectTo(serviceSocket())) ?? (await connectTo(join(runFolder(), 'qmp.sock')));
  socket?.destroy();
  return socket !== null;
}

/** Gives up root for good. */
function become({ uid, gid }: Caller): void {
  (process as NodeJS.Process & { initgroups(user: number, group: number): void }).initgroups(uid, gid);
  process.setgid?.(gid);
  process.setuid?.(uid);
  const { homedir, username } = userInfo();
  for (const name of Object.keys(process.env)) if (name.startsWith('SUDO_')) delete process.env[name];
  Object.assign(process.env, { HOME: homedir, USER: username, LOGNAME: username });
  const runtimeFolder = `/run/user/${uid}`;
  if (existsSync(runtimeFolder)) process.env.XDG_RUNTIME_DIR = runtimeFolder;
}

export async function becomeCallerOfSudo(): Promise<void> {
  const caller = callerOfSudo(process.getuid?.(), process.env);
  if (caller && !(await rootHasInstall())) become(caller);
}
