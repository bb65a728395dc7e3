import { execFile } from 'node:child_process';
import { basename } from 'node:path';
import { PoolbarError } from '../common/errors';
import { findProgram } from '../platform/programs';

/** A host program failed. `status` is null if it did not start, or did not end by itself. */
export class HostProgramError extends PoolbarError {
  constructor(
    message: string,
    readonly status: number | null,
    readonly stderr: string,
    override readonly cause: Error,
  ) {
    super('host', message);
  }
}

/** Runs a host program without a shell, and returns its output. It throws a HostProgramError unless the status is 0. */
export function runOnHost(
  name: string,
  args: string[],
  env: NodeJS.ProcessEnv = {},
  timeout = 60_000,
): Promise<string> {
  const options = { cwd: '/', timeout, maxBuffer: 64 << 20, env: { ...process.env, LC_MESSAGES: 'C', ...env } };
  return new Promise((resolve, reject) => {
    execFile(findProgram(name) ?? name, args, options, (error, stdout, stderr) => {
      if (!error) return resolve(stdout);
      const status = typeof error.code === 'number' ? error.code : null;
      const program = basename(name);
      let message = stderr.trim() || `${program} failed with status ${status}.`;
      if (error.code === 'ENOENT') message = `${program} is not installed.`;
      else if (typeof error.code === 'string') message = `${program} could not be run: ${error.message}`;
      else if (error.killed) message = `${program} did not end within ${timeout / 1000} seconds. ${stderr}`.trim();
      else if (error.signal) message = `${program} was ended by ${error.signal}. ${stderr}`.trim();
      reject(new HostProgramError(message, status, stderr, error));
    });
  });
}

/** For `.catch`, where a program answers "no" with an exit status and no complaint. Any other failure is thrown on. */
export const ifExitsWith =
  <T>(status: number, fallback: T) =>
  (error: unknown): T => {
    if (error instanceof HostProgramError && error.status === status && error.stderr.trim() === '') return fallback;
    throw error;
  };
