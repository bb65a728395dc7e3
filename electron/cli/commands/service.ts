import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join, resolve } from 'node:path';
import type { Command } from 'commander';
import { until } from '../../common/async';
import { PoolbarError } from '../../common/errors';
import { commandLine, shellQuote } from '../../common/shell';
import { connectTo } from '../../platform/client';
import { bundled, poolbarCommand, SANDBOX_FLAGS } from '../../platform/installation';
import { runFolder, serviceSocket } from '../../platform/locations';
import { allowSandbox } from '../../platform/sandbox';
import { ask } from '../connect';
import { ensureApp, ensureImage } from '../set-up';
import { resolveVariables } from '../variables';

async function answers(path: string): Promise<boolean> {
  const socket = await connectTo(path);
  socket?.destroy();
  return socket !== null;
}

/** A VM can be running with no service, after a crash. */
export const isAnythingRunning = async (): Promise<boolean> =>
  (await answers(serviceSocket())) || answers(join(runFolder(), 'qmp.sock'));

export async function runServiceProgram(...args: string[]): Promise<never> {
  const child = spawn(process.execPath, [bundled('service.cjs'), ...args], { stdio: 'inherit' });
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) process.on(signal, () => child.kill(signal));
  const [status] = await once(child, 'exit');
  process.exit(status ?? 1);
}

export async function stop({ force }: { force?: true }): Promise<void> {
  if (await isAnythingRunning()) await ask('service.stop', { force });
}

async function openApp(files: string[]): Promise<void> {
  const [program = '', ...args] = ensureApp();
  allowSandbox(program);
  const env = resolveVariables();
  delete env.ELECTRON_RUN_AS_NODE;
  const child = spawn(program, [...args, ...SANDBOX_FLAGS, ...files.map((file) => resolve(file))], {
    cwd: '/',
    detached: true,
    stdio: 'ignore',
    env,
  });
  await once(child, 'spawn');
  child.unref();
  await until(() => child.exitCode !== null || child.signalCode !== null, 1500);
  if (child.exitCode || child.signalCode)
    throw new PoolbarError('start-failed', 'The app could not open. Is there a display?');
}

function printAliases(): void {
  for (const tool of ['zfs', 'zpool'])
    console.log(`alias ${tool}=${shellQuote(commandLine([...poolbarCommand(), tool]))};`);
  // bash ignores aliases in a script unless told otherwise.
  console.log('[ -z "${BASH_VERSION-}" ] || shopt -s expand_aliases');
}

export function addServiceCommands(program: Command): void {
  program
    .command('aliases')
    .description('print zfs and zpool for your shell: eval "$(poolbar aliases)"')
    .action(printAliases);
  program
    .command('start')
    .description('start without the app')
    .option('--cold', 'boot the guest instead of resuming its saved state')
    .action(async ({ cold }) => void (await ask('service.start', { cold })));
  program
    .command('stop')
    .description('unmount, export and power off')
    .option('-f, --force', 'even when programs have files open, or other computers are connected')
    .action(stop);
  program
    .command('serve')
    .description('run the service in the foreground')
    .action(() => {
      ensureImage();
      return runServiceProgram('serve');
    });
  program
    .command('app')
    .argument('[files...]', 'as if they were dropped on it')
    .description('open the app')
    .action(openApp);
}
