import { mkdtemp, readdir, readFile, realpath, rm } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { within } from '../../common/async';
import { ifMissing, messageOf } from '../../common/errors';
import { isWithin, lines } from '../../common/text';
import { runOnHost } from '../../host/exec';
import { readMountTable } from '../../host/mounts/table';
import { bundled } from '../../platform/installation';
import { Configuration } from '../configuration';
import { doctor } from './doctor';
import { STEPS, type Poolbar, type Scratch, type Step } from './self-test-steps';

const LOG_LINES = 15;
const STEP_MS = 600_000;

/** The report is for pasting in public, so it leaves out the user's name. */
const print = (line: string): void => console.log(homedir() === '/' ? line : line.replaceAll(homedir(), '~'));

/** The `poolbar` command of an install of its own, which shares no VM, port or folder with the user's. */
function scratchPoolbar(folder: string): Poolbar {
  const { mounts, memoryMb, cpus } = new Configuration(print).effective;
  const env = {
    ...{ POOLBAR_STATE_DIR: join(folder, 'state'), POOLBAR_MOUNT_ROOT: join(folder, 'pools') },
    ...{ POOLBAR_MOUNTS: mounts === 'none' ? 'auto' : mounts, VM_MEMORY_MB: `${memoryMb}`, VM_VCPUS: `${cpus}` },
    ...{ POOLBAR_NFS_OPEN: '', VM_NFS_PORT: '', VM_SSH_PORT: '' },
  };
  return (...args) => runOnHost(process.execPath, [bundled('poolbar.cjs'), ...args], env, STEP_MS);
}

async function printLogs(folder: string): Promise<void> {
  for (const name of await readdir(folder).catch(ifMissing([]))) {
    const recent = lines(await readFile(join(folder, name), 'utf8')).slice(-LOG_LINES);
    if (recent.length > 0) print(`\n--- ${name}\n${recent.join('\n')}`);
  }
}

/** Prints how it went, and returns whether it worked. */
async function tryStep({ name, run }: Step, scratch: Scratch): Promise<boolean> {
  const started = performance.now();
  try {
    const found = await within(STEP_MS, run(scratch), () => new Error('It took too long.'));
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
  const poolbar = scratchPoolbar(folder);
  let interrupted = false;
  process.on('SIGINT', () => (interrupted = true));
  for (const step of STEPS) {
    if (interrupted) break;
    if (await tryStep(step, { folder, poolbar, pool: join(folder, 'pools/scratch') })) continue;
    passed = false;
    if (!step.standsAlone) break;
  }
  if (interrupted) print('failed   It was interrupted.');
  passed &&= !interrupted;
  if (!passed) await printLogs(join(folder, 'state/logs'));
  await poolbar('stop', '--force').catch((error) => print(`note     ${messageOf(error)}`));
  if ((await readMountTable()).some(({ path }) => isWithin(path, folder))) print(`note     ${folder} is left mounted.`);
  else await rm(folder, { recursive: true, force: true, maxRetries: 5 });
  print(`The self-test ${passed ? 'passed' : 'failed'}.`);
  return passed;
}
