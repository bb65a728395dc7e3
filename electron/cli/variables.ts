import { resolve } from 'node:path';

const PATH_VARIABLES = ['POOLBAR_STATE_DIR', 'POOLBAR_CACHE_DIR', 'POOLBAR_MOUNT_ROOT', 'ZFSBOX_STATE_DIR'];

/** Our environment for a process that runs in another folder. */
export function resolveVariables(): NodeJS.ProcessEnv {
  // A call on a suspended pool's mount blocks a thread, and Node has only four.
  const env = { UV_THREADPOOL_SIZE: '16', ...process.env } as NodeJS.ProcessEnv;
  for (const name of PATH_VARIABLES) if (env[name]) env[name] = resolve(env[name]);
  return env;
}
