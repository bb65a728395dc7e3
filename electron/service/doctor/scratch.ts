// What the self-test's steps share. Each runs in a process of its own, whose variables name the scratch install.
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { sleep } from '../../common/async';
import type { Status } from '../../contract/state';
import { createSparseFile } from '../../host/files/backing-file';
import { ServiceConnection } from '../../platform/client';

export type Poolbar = (...args: string[]) => Promise<string>;

/** An install of the self-test's own. */
export interface Scratch {
  folder: string;
  /** The pool's folder. */
  pool: string;
  poolbar: Poolbar;
}

export interface Step {
  name: string;
  /** The later steps don't need it to have worked. */
  standsAlone?: true;
  /** Runs the step, and may return what it found. */
  run(scratch: Scratch): Promise<string | void>;
}

export const POOL_BYTES = 512 << 20;

export function expectText(found: string, wanted: string): void {
  if (found !== wanted) throw new Error(`Expected "${wanted}", but found "${found}".`);
}

export const expectFile = async (path: string, wanted: string): Promise<void> =>
  expectText(await readFile(path, 'utf8'), wanted);

export const statusOf = async (poolbar: Poolbar): Promise<Status> => JSON.parse(await poolbar('status', '--json'));

export async function makePool({ folder, poolbar }: Scratch, name: string): Promise<void> {
  const device = join(folder, `${name}.zpool`);
  await createSparseFile(device, POOL_BYTES);
  await poolbar('zpool', 'create', name, device);
}

/** Kills QEMU, after it has not answered for a while. Returns once Poolbar has started another by itself. */
export async function crashTheMachine(poolbar: Poolbar, silentMs = 0): Promise<void> {
  const { pid } = (await statusOf(poolbar)).vm;
  if (!pid) throw new Error('The virtual machine is not running.');
  process.kill(pid, 'SIGSTOP');
  await sleep(silentMs);
  process.kill(pid, 'SIGKILL');
  for (;;) {
    await sleep(1000);
    // Starting a command each second would slow the restart of a slow computer.
    const { vm } = (await (await ServiceConnection.open())?.request('service.status', {})) ?? {};
    if (vm?.state === 'running' && vm.pid !== pid) return;
  }
}
