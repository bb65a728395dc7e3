import { randomBytes } from 'node:crypto';
import { readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ifMissing } from '../../common/errors';
import { flushToDrive } from '../../host/files/io';
import { isOverSocket } from '../../host/mounts/nfs/mac';
import { readMountTable } from '../../host/mounts/table';
import { system } from '../../platform/system';
import { tryHabits } from './habits';
import { MAC_STEPS } from './mac-steps';
import { crashTheMachine, expectFile, expectText, makePool, statusOf, type Scratch, type Step } from './scratch';

/** Composed, and with a space: the kind of name that trips a mount. */
const FILE_NAME = 'caf\u00e9 note.txt';
const TIMED_BYTES = 64 << 20;

async function describeMount({ pool, poolbar }: Scratch): Promise<string> {
  const transport = (await statusOf(poolbar)).pools[0]?.mount?.transport;
  const entry = (await readMountTable()).find(({ path }) => path === pool);
  if (!transport || !entry) throw new Error('The pool is not mounted.');
  if (transport === 'fuse') return 'mounted over FUSE';
  return `mounted over NFS, by the ${isOverSocket(entry.source) ? 'private socket' : 'port'}`;
}

async function megabytesPerSecond(work: () => Promise<unknown>): Promise<number> {
  const started = performance.now();
  await work();
  return Math.round(TIMED_BYTES / 1000 / (performance.now() - started));
}

async function measureSpeed({ pool, poolbar }: Scratch): Promise<string> {
  const path = join(pool, 'large');
  const written = randomBytes(TIMED_BYTES);
  const writes = await megabytesPerSecond(() => writeFile(path, written, { flush: true }));
  // Unmounting keeps the host from answering from its cache.
  await poolbar('zfs', 'unmount', 'scratch');
  await poolbar('zfs', 'mount', 'scratch');
  let read = Buffer.alloc(0);
  const reads = await megabytesPerSecond(async () => (read = await readFile(path)));
  if (!read.equals(written)) throw new Error('A large file came back changed.');
  await rm(path);
  return `writes ${writes} MB/s, reads ${reads} MB/s`;
}

async function lockAndUnlock({ folder, pool, poolbar }: Scratch): Promise<void> {
  const key = join(folder, 'key');
  const child = join(pool, 'secret');
  await writeFile(key, randomBytes(32), { mode: 0o600 });
  const encrypted = ['-o', 'encryption=on', '-o', 'keyformat=raw', '-o', `keylocation=file://${key}`];
  await poolbar('zfs', 'create', ...encrypted, 'scratch/secret');
  await writeFile(join(child, 'file'), 'before');
  await poolbar('zfs', 'unmount', '-u', 'scratch/secret');
  expectText((await readdir(child).catch(ifMissing([]))).join(), '');
  await poolbar('zfs', 'mount', '-l', 'scratch/secret');
  await writeFile(join(child, 'file'), ' and after', { flag: 'a' });
  await expectFile(join(child, 'file'), 'before and after');
}

async function killTheMachine({ pool, poolbar }: Scratch): Promise<void> {
  const path = join(pool, 'synced');
  await writeFile(path, 'kept', { flush: true });
  await crashTheMachine(poolbar);
  expectText(await poolbar('exec', 'cat', path), 'kept');
  await expectFile(path, 'kept');
}

async function backUpAndRecover(scratch: Scratch): Promise<void> {
  const { folder, pool, poolbar } = scratch;
  await makePool(scratch, 'second');
  await poolbar('zfs', 'create', 'scratch/child');
  await writeFile(join(pool, 'child/file'), 'backed up', { flush: true });
  await poolbar('backup', '--recursive', 'scratch', 'second/copy');
  await poolbar('zpool', 'export', 'scratch');
  await poolbar('recover', 'second/copy', 'second/recovered');
  await expectFile(join(folder, 'pools/second/recovered', FILE_NAME), 'old');
  await expectFile(join(folder, 'pools/second/recovered/child/file'), 'backed up');
}

export const STEPS: Step[] = [
  {
    name: 'Start the virtual machine',
    async run({ poolbar }) {
      await poolbar('start');
      const { accelerator } = (await statusOf(poolbar)).vm;
      return accelerator === 'tcg' ? 'software emulation' : accelerator?.toUpperCase();
    },
  },
  {
    name: 'Make a pool',
    async run(scratch) {
      await makePool(scratch, 'scratch');
      return describeMount(scratch);
    },
  },
  {
    name: 'Write through the mount',
    async run({ pool, poolbar }) {
      const file = join(pool, FILE_NAME);
      await writeFile(file, 'old');
      await flushToDrive(file);
      expectText(await poolbar('exec', 'cat', file), 'old');
      expectText((await readdir(pool)).find((name) => !name.startsWith('.'))?.normalize() ?? '', FILE_NAME);
    },
  },
  { name: 'What programs expect of a folder', standsAlone: true, run: ({ pool }) => tryHabits(join(pool, 'habits')) },
  { name: 'Speed', standsAlone: true, run: measureSpeed },
  {
    name: 'Read from a snapshot',
    async run({ pool, poolbar }) {
      await poolbar('zfs', 'snapshot', 'scratch@one');
      await writeFile(join(pool, FILE_NAME), 'new');
      await expectFile(join(pool, '.zfs/snapshot/one', FILE_NAME), 'old');
    },
  },
  {
    name: 'Restore the file',
    async run({ pool, poolbar }) {
      await poolbar('restore', join(pool, FILE_NAME), '--from', 'one');
      await expectFile(join(pool, FILE_NAME), 'old');
    },
  },
  { name: 'Lock and unlock a child dataset', standsAlone: true, run: lockAndUnlock },
  ...(system.tools === 'mac' ? MAC_STEPS : []),
  { name: 'Survive a killed virtual machine', run: killTheMachine },
  {
    name: 'Stop, start and scrub',
    async run({ pool, poolbar }) {
      await poolbar('stop');
      await poolbar('zpool', 'scrub', '-w', 'scratch');
      expectText((await poolbar('zpool', 'status', '-x')).trim(), 'all pools are healthy');
      await expectFile(join(pool, FILE_NAME), 'old');
    },
  },
  { name: 'Back up, and recover without the source', run: backUpAndRecover },
];
