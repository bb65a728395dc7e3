import { resolve } from 'node:path';

const PATH_VARIABLES = ['POOLBAR_STATE_DIR', 'POOLBAR_CACHE_DIR', 'POOLBAR_MOUNT_ROOT', 'ZFSBOX_STATE_DIR'];

/** Our environment for a process that runs in another folder. */
export function resolveVariables(): NodeJS.ProcessEnv {
  const env = { ...process.env };
  for (const name of PATH_VARIABLES) if (env[name]) env[name] = resolve(env[name]);
  return env;
}
