import { mkdtemp, readdir, readFile, realpath, rm, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { ifMissing, messageOf } from '../../common/errors';
import { isWithin, lines } from '../../common/text';
import { createSparseFile, flushToDrive } from '../../host/files';
import { readMountTable } from '../../host/mount-table';
import { runOnHost } from '../../host/run';
import { bundled } from '../../platform/installation';
import { Configuration } from '../configuration';
import { doctor } from './doctor';

const LOG_LINES = 15;
const STEP_MS = 300_000;
/** Composed, and with a space: the kind of name that trips a mount. */
const FILE_NAME = 'caf\u00e9 note.txt';

/** The report is for pasting in public, so it leaves out the user's name. */
const print = (line: string): void => console.log(homedir() === '/' ? line : line.replaceAll(homedir(), '~'));

function expectText(found: string, wanted: string): void {
  if (found !== wanted) throw new Error(`Expected "${wanted}", but found "${found}".`);
}

type Poolbar = (...args: string[]) => Promise<string>;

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

function stepsOnScratchPool(folder: string, poolbar: Poolbar): Record<string, () => Promise<unknown>> {
  const [device, pool] = [join(folder, 'scratch.zpool'), join(folder, 'pools/scratch')];
  const file = join(pool, FILE_NAME);
  return {
    'Start the virtual machine': () => poolbar('start'),
    async 'Make a pool'() {
      await createSparseFile(device, 256 << 20);
      await poolbar('zpool', 'create', 'scratch', device);
    },
    async 'Write through the mount'() {
      await writeFile(file, 'old');
      await flushToDrive(file);
      expectText(await poolbar('exec', 'cat', file), 'old');
      expectText((await readdir(pool)).find((name) => !name.startsWith('.'))?.normalize() ?? '', FILE_NAME);
    },
    async 'Read from a snapshot'() {
      await poolbar('zfs', 'snapshot', 'scratch@one');
      await writeFile(file, 'new');
      expectText(await readFile(join(pool, '.zfs/snapshot/one', FILE_NAME), 'utf8'), 'old');
    },
    async 'Restore the file'() {
      await poolbar('restore', file, '--from', 'one');
      expectText(await readFile(file, 'utf8'), 'old');
    },
    async 'Stop, start and scrub'() {
      await poolbar('stop');
      await poolbar('zpool', 'scrub', '-w', 'scratch');
      expectText((await poolbar('zpool', 'status', '-x')).trim(), 'all pools are healthy');
      expectText(await readFile(file, 'utf8'), 'old');
    },
  };
}

async function printLogs(folder: string): Promise<void> {
  for (const name of await readdir(folder).catch(ifMissing([]))) {
    const recent = lines(await readFile(join(folder, name), 'utf8')).slice(-LOG_LINES);
    if (recent.length > 0) print(`\n--- ${name}\n${recent.join('\n')}`);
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
  for (const [name, step] of Object.entries(stepsOnScratchPool(folder, poolbar))) {
    const started = performance.now();
    try {
      if (interrupted) throw new Error('It was interrupted.');
      await step();
      print(`ok       ${name}: ${((performance.now() - started) / 1000).toFixed(1)} s`);
    } catch (error) {
      print(`failed   ${name}: ${messageOf(error)}`);
      await printLogs(join(folder, 'state/logs'));
      passed = false;
      break;
    }
  }
  await poolbar('stop', '--force').catch((error) => print(`note     ${messageOf(error)}`));
  if ((await readMountTable()).some(({ path }) => isWithin(path, folder))) print(`note     ${folder} is left mounted.`);
  else await rm(folder, { recursive: true, force: true, maxRetries: 5 });
  print(`The self-test ${passed ? 'passed' : 'failed'}.`);
  return passed;
}
