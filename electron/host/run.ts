import { execFile } from 'node:child_process';
import { PoolbarError } from '../common/errors';
import { findProgram } from '../platform/programs';

export const onMac = process.platform === 'darwin';
export const userId = process.getuid?.() ?? 0;
export const groupId = process.getgid?.() ?? 0;

/** Runs a host program without a shell, and returns its output. */
export function runOnHost(
  name: string,
  args: string[],
  env: NodeJS.ProcessEnv = {},
  timeout = 60_000,
): Promise<string> {
  const options = { cwd: '/', timeout, maxBuffer: 64 << 20, env: { ...process.env, LC_MESSAGES: 'C', ...env } };
  return new Promise((resolve, reject) => {
    execFile(findProgram(name) ?? name, args, options, (error, stdout, stderr) => {
      if (error) reject(new PoolbarError('mount', stderr.trim() || error.message));
      else resolve(stdout);
    });
  });
}
