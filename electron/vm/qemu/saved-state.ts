import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createWriteStream, statSync } from 'node:fs';
import { mkdir, readdir, rename, rm, stat } from 'node:fs/promises';
import { createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';
import { until } from '../../common/async';
import { cacheFolder } from '../../platform/locations';
import { log, passOver } from '../../platform/log';
import { listenAt } from '../../platform/socket-address';
import { NODE_MB, pathOfSharedMemory } from '../shared-memory';
import { addressForQemu, qemuArguments, type Launch } from './arguments';
import type { QemuProcess } from './launch';
import { withoutZeroPages } from './zero-pages';

// A guest is saved right after its boot, before it is given a host id, a key or a disk.

const KEPT_STATES = 3;
const PATIENCE_MS = 30_000;

/**
 * Where the state for exactly this machine is kept. Null with a hypervisor, which boots fast and under
 * which resuming has never been run.
 */
export function savedStatePath(qemu: string, imageId: string, launch: Launch): string | null {
  if (launch.accelerator !== 'tcg') return null;
  const { size, mtimeMs } = statSync(qemu);
  const machine = qemuArguments({
    ...launch,
    name: '',
    imageFolder: '',
    qmpSocket: '',
    agentSocket: '',
    consoleLog: '',
  });
  const key = createHash('sha256').update(JSON.stringify([qemu, size, mtimeMs, imageId, machine]));
  return join(cacheFolder(), 'saved', key.digest('hex').slice(0, 16));
}

async function dropOldStates(folder: string): Promise<void> {
  const states = await Promise.all(
    (await readdir(folder)).map(async (name) => ({ name, time: (await stat(join(folder, name))).mtimeMs })),
  );
  for (const { name } of states.sort((a, b) => b.time - a.time).slice(KEPT_STATES)) await rm(join(folder, name));
}

/**
 * Saving touches every page of the shared memory, which makes the host allocate it, and so does loading a state that
 * has kept its zeros.
 * The guest must be paused, or a page could be dropped just after it was written.
 */
async function returnUnusedMemory(qemuPid: number): Promise<void> {
  const path = pathOfSharedMemory(qemuPid);
  if (!path || (await stat(path)).blocks * 512 < (NODE_MB << 20) / 2) return;
  await promisify(execFile)('fallocate', ['--dig-holes', path]).catch(passOver('Returning unused memory'));
}

/** The guest runs on afterwards, whether or not it could be saved. */
export async function saveState({ qmp, pid }: QemuProcess, path: string, socketPath: string): Promise<void> {
  const partial = `${path}.${process.pid}`;
  await mkdir(dirname(path), { recursive: true, mode: 0o700 });
  const server = createServer();
  try {
    await listenAt(server, socketPath);
    const connected = once(server, 'connection', { signal: AbortSignal.timeout(PATIENCE_MS) });
    await qmp.execute('stop');
    await qmp.execute('migrate-set-parameters', { 'max-bandwidth': 2 ** 40 });
    const uri = `unix:${addressForQemu(socketPath)}`;
    const [[stream]] = await Promise.all([connected, qmp.execute('migrate', { uri })]);
    const state = await buffer(stream);
    const pieces = withoutZeroPages(state);
    if (!pieces) log('The saved guest keeps its pages of zeros, since this QEMU’s format is not known.');
    await pipeline(pieces ?? [state], createWriteStream(partial, { mode: 0o600, flush: true }));
    const isComplete = async (): Promise<boolean> =>
      (await qmp.execute<{ status: string }>('query-migrate')).status === 'completed';
    if (await until(isComplete, 5000)) await rename(partial, path);
    await dropOldStates(dirname(path));
    await returnUnusedMemory(pid);
  } finally {
    server.close();
    await rm(partial, { force: true });
    await qmp.execute('cont');
  }
}

/** Lets a guest run once QEMU has loaded its saved state. */
export async function continueWhenLoaded({ qmp, pid }: QemuProcess): Promise<void> {
  await until(async () => (await qmp.execute<{ status: string }>('query-status')).status !== 'inmigrate', PATIENCE_MS);
  await returnUnusedMemory(pid);
  await qmp.execute('cont');
}
