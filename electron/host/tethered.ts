import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { once } from 'node:events';
import { buffer, text } from 'node:stream/consumers';
import { fromBytes, toBytes } from '../common/bytes';
import { passOver } from '../platform/log';

/** A watcher waits for descriptor 3 to close, which it does however we end, and then ends its own process group. */
const TETHER = '{ read -r nothing <&3; kill -KILL 0; } >/dev/null 2>&1 </dev/null & exec "$@" 3<&-';

/**
 * Starts a host program that ends, with all its children, when the service does or `signal` fires. A `cp` or `tar`
 * that outlived a killed service would go on filling what the next one removes.
 */
export function spawnTethered(
  argv: readonly string[],
  signal?: AbortSignal,
  cwd = '/',
  variables: NodeJS.ProcessEnv = {},
): ChildProcessWithoutNullStreams {
  signal?.throwIfAborted();
  const child = spawn('/bin/sh', ['-c', TETHER, 'sh', ...argv], {
    cwd,
    detached: true,
    env: { ...process.env, ...variables, LC_ALL: '', LANGUAGE: '', LC_MESSAGES: 'C' },
    stdio: ['pipe', 'pipe', 'pipe', 'pipe'],
  });
  const cut = (): void => void child.stdio[3]?.destroy();
  signal?.addEventListener('abort', cut);
  child.once('exit', () => {
    signal?.removeEventListener('abort', cut);
    cut();
  });
  return child;
}

export interface ScriptOutcome {
  succeeded: boolean;
  stdout: string;
  stderr: string;
}

/** Runs a tethered shell script. Its arguments go through xargs, since Node can't pass bytes that are not UTF-8. */
export async function attemptScript(
  script: string,
  args: readonly string[],
  signal?: AbortSignal,
): Promise<ScriptOutcome> {
  const child = spawnTethered(['xargs', '-0', '/bin/sh', '-c', script, 'sh'], signal);
  child.stdin.on('error', passOver('Giving a script its arguments'));
  child.stdin.end(toBytes(args.map((word) => `${word}\0`).join('')));
  const [[status], stdout, stderr] = await Promise.all([
    once(child, 'close'),
    buffer(child.stdout),
    text(child.stderr),
  ]);
  signal?.throwIfAborted();
  return { succeeded: status === 0, stdout: fromBytes(stdout), stderr };
}
