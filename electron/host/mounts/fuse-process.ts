import { spawn } from 'node:child_process';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { statfs } from 'node:fs/promises';
import type { Socket } from 'node:net';
import { basename } from 'node:path';
import { until, withinOrNull } from '../../common/async';
import { messageOf, PoolbarError } from '../../common/errors';
import { lines } from '../../common/text';
import { passOver } from '../../platform/log';
import { isAlive } from '../../platform/processes';
import { findProgram } from '../../platform/programs';
import { macTool, system } from '../../platform/system';
import { runOnHost } from '../exec';
import { isMounted } from './table';
import type { HostMount } from './transport';

const PATIENCE_MS = 30_000;

export interface FuseCommand {
  program: string;
  args: string[];
  /** The process's descriptors from 0 on. "log" is the log file. */
  stdio: (Socket | number | 'ignore' | 'log')[];
  log: string;
}

/** Starts the program behind a FUSE mount, detached so that it outlives us. Returns its pid once the mount answers. */
export async function startFuseProcess({ path, source }: HostMount, command: FuseCommand): Promise<number | null> {
  const log = openSync(command.log, 'w', 0o600);
  const stdio = command.stdio.map((each) => (each === 'log' ? log : each));
  const child = spawn(command.program, command.args, { cwd: '/', detached: true, stdio });
  closeSync(log);
  // We must not read what is meant for it.
  for (const each of stdio) if (typeof each === 'object') each.destroy();
  let cause: string | undefined;
  child.on('error', (error) => (cause = messageOf(error))).unref();

  const ended = (): boolean => cause !== undefined || child.exitCode !== null || child.signalCode !== null;
  await until(async () => ended() || isMounted(path, source), PATIENCE_MS);
  // The folder is mounted before the process has reached the guest, so only an answer counts.
  const answers = !ended() && (await withinOrNull(PATIENCE_MS, statfs(path)).catch(passOver(`Reaching ${path}`)));
  if (answers && (await isMounted(path, source))) return child.pid ?? null;
  child.kill('SIGKILL');
  cause ??= lines(readFileSync(command.log, 'utf8')).at(-1) ?? `${basename(command.program)} did not answer`;
  throw new PoolbarError('mount', `${path} could not be mounted: ${cause}`);
}

export const findFusermount = (): string | null => findProgram('fusermount3') ?? findProgram('fusermount');

export async function unmountFuse({ path, pid }: HostMount, force: boolean): Promise<void> {
  if (system.tools === 'mac') await runOnHost(macTool('/sbin/umount'), force ? ['-f', path] : [path]);
  else await runOnHost(findFusermount() ?? 'fusermount3', [force ? '-uz' : '-u', '--', path]);
  if (pid === null || (await until(() => !isAlive(pid), force ? 300 : 2000))) return;
  // The mount is gone, but a program still has a file open. That program must get an error, not write on unseen.
  const command = await runOnHost('ps', ['-p', `${pid}`, '-o', 'args=']).catch(
    passOver(`Looking at process ${pid}`, ''),
  );
  if (/sshfs|poolbar-relay/.test(command)) process.kill(pid, 'SIGKILL');
}
