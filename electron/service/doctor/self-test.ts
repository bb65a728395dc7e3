import { mkdtemp, readdir, readFile, realpath, rm } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { within } from '../../common/async';
import { ifMissing, messageOf } from '../../common/errors';
import { count, isWithin, lines } from '../../common/text';
import { runOnHost } from '../../host/exec';
import { readMountTable } from '../../host/mounts/table';
import { bundled } from '../../platform/installation';
import { numberVariable } from '../../platform/variables';
import { Configuration } from '../configuration';
import { doctor } from './doctor';
import type { Poolbar } from './scratch';
import { STEPS } from './self-test-steps';

const LOG_LINES = 15;
const STOP_SECONDS = 120;

const stepSeconds = (): number => numberVariable('POOLBAR_SELF_TEST_SECONDS', 1, 86_400) ?? 300;

/** The report is for pasting in public, so it leaves out the user's name. */
const print = (line: string): void => console.log(homedir() === '/' ? line : line.replaceAll(homedir(), '~'));

/** The variables of an install that shares no VM, port or folder with the user's. */
function scratchVariables(folder: string): NodeJS.ProcessEnv {
  const { mounts, memoryMb, cpus } = new Configuration(print).effective;
  return {
    ...{ POOLBAR_STATE_DIR: join(folder, 'state'), POOLBAR_MOUNT_ROOT: join(folder, 'pools') },
    ...{ POOLBAR_MOUNTS: mounts === 'none' ? 'auto' : mounts, VM_MEMORY_MB: `${memoryMb}`, VM_VCPUS: `${cpus}` },
    ...{ POOLBAR_NFS_OPEN: '', VM_NFS_PORT: '', VM_SSH_PORT: '' },
  };
}

/** Runs one of our bundles. It does not wait for one that is out of time, which a dead mount may hold for ever. */
function runInTime(
  bundle: string,
  args: string[],
  variables: NodeJS.ProcessEnv,
  seconds = stepSeconds(),
): Promise<string> {
  const late = (): Error => new Error(`It did not end within ${count(seconds, 'second')}.`);
  const running = runOnHost(process.execPath, [bundled(bundle), ...args], variables, seconds * 1000 + 100);
  return within(seconds * 1000, running, late);
}

/** `service.cjs self-test-step NUMBER FOLDER` prints what the step found, or why it failed. Returns whether it worked. */
export async function runStep(number: number, folder: string): Promise<boolean> {
  const poolbar: Poolbar = (...args) => runInTime('poolbar.cjs', args, {});
  try {
    console.log((await STEPS[number]?.run({ folder, poolbar, pool: join(folder, 'pools/scratch') })) ?? '');
    return true;
  } catch (error) {
    console.error(messageOf(error));
    return false;
  }
}

async function printLogs(folder: string): Promise<void> {
  for (const name of await readdir(folder).catch(ifMissing([]))) {
    const recent = lines(await readFile(join(folder, name), 'utf8')).slice(-LOG_LINES);
    if (recent.length > 0) print(`\n--- ${name}\n${recent.join('\n')}`);
  }
}

/** Prints how it went, and returns whether it worked. */
async function tryStep(name: string, run: () => Promise<string>): Promise<boolean> {
  const started = performance.now();
  try {
    const found = (await run()).trim();
    const seconds = ((performance.now() - started) / 1000).toFixed(1);
    print(`ok       ${name}: ${found ? `${found}, ` : ''}${seconds} s`);
    return true;
  } catch (error) {
    print(`failed   ${name}: ${messageOf(error)}`);
    return false;
  }
}

/** Prints the doctor's checks and each step on a scratch pool, and returns whether all of it worked. */
export async function selfTest(): Promise<boolean> {
  let passed = await doctor(print);
  // Not the system's temporary folder: on a Mac its path is too long for sockets.
  const folder = await realpath(await mkdtemp('/tmp/poolbar-self-test-'));
  const variables = scratchVariables(folder);
  let interrupted = false;
  process.on('SIGINT', () => (interrupted = true));
  for (const [number, step] of STEPS.entries()) {
    if (interrupted) break;
    const run = (): Promise<string> => runInTime('service.cjs', ['self-test-step', `${number}`, folder], variables);
    if (await tryStep(step.name, run)) continue;
    passed = false;
    if (!step.standsAlone) break;
  }
  if (interrupted) print('failed   It was interrupted.');
  passed &&= !interrupted;
  if (!passed) await printLogs(join(folder, 'state/logs'));
  await runInTime('poolbar.cjs', ['stop', '--force'], variables, STOP_SECONDS).catch((error) =>
    print(`note     ${messageOf(error)}`),
  );
  if ((await readMountTable()).some(({ path }) => isWithin(path, folder))) print(`note     ${folder} is left mounted.`);
  else await rm(folder, { recursive: true, force: true, maxRetries: 5 });
  print(`The self-test ${passed ? 'passed' : 'failed'}.`);
  return passed;
}
