import { spawn } from 'node:child_process';
import type { Stats } from 'node:fs';
import { basename, join } from 'node:path';
import { messageOf } from '../../common/errors';
import { userId } from '../../host/user';
import { stateFolder } from '../../platform/locations';
import { log, passOver } from '../../platform/log';
import { installCommands, privateCommandsFolder } from '../../platform/shell-commands';
import { hookSeconds } from '../configuration';

export const UNSAFE_HOOK = 'Others can change it or its folder. Fix that with chmod go-w.';

export const isSafeToRun = ({ uid, mode }: Stats): boolean => [0, userId].includes(uid) && !(mode & 0o022);

let commands: Promise<void> | undefined;

/** Runs one of the user's hooks on the host, with zfs and zpool on its PATH. `about` names its cause in the log. */
export async function runHook(
  path: string,
  variables: NodeJS.ProcessEnv,
  about = 'a failure',
  signal?: AbortSignal,
): Promise<void> {
  await (commands ??= installCommands(privateCommandsFolder())).catch(passOver('Installing zfs and zpool for hooks'));
  const env = {
    PATH: `${privateCommandsFolder()}:/usr/bin:/bin:/usr/sbin:/sbin`,
    HOME: process.env.HOME,
    POOLBAR_STATE_DIR: stateFolder(),
    ...Object.fromEntries(
      ['zfs', 'zpool', 'zdb', 'zinject'].map((name) => [name.toUpperCase(), join(privateCommandsFolder(), name)]),
    ),
    ...variables,
  };
  // In a group of its own, so that whatever it started ends with it.
  const hook = spawn(path, { env, cwd: '/', detached: true, stdio: 'ignore' });
  const end = (): void => {
    try {
      if (hook.pid) process.kill(-hook.pid, 'SIGKILL');
    } catch (error) {
      log(`The hook ${basename(path)} could not be ended: ${messageOf(error)}`);
    }
  };
  const timer = setTimeout(end, hookSeconds() * 1000);
  signal?.addEventListener('abort', end);
  const outcome = await new Promise((resolve) =>
    hook.once('error', resolve).once('exit', (status, name) => resolve(status ?? name)),
  );
  clearTimeout(timer);
  signal?.removeEventListener('abort', end);
  if (outcome) log(`The hook ${basename(path)} ended with ${outcome} for ${about}`);
}
