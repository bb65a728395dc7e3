// The steps of the self-test that only a Mac can confirm.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { open, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { sleep, within } from '../../common/async';
import { runOnHost } from '../../host/exec';
import { createSparseFile } from '../../host/files/backing-file';
import { ServiceConnection } from '../../platform/client';
import { logFolder, ownerLock } from '../../platform/locations';
import { macTool } from '../../platform/system';
import { crashTheMachine, expectFile, expectText, POOL_BYTES, statusOf, type Scratch, type Step } from './scratch';

const WITHOUT_SERVICE_MS = 60_000;
/** A laptop gives up on a child dataset's mount after four seconds, unless our mount options hold. */
const SILENT_MS = 8000;
/** Locks a file and says so. Once its input ends, it writes through that lock. */
const HOLD_LOCK = `use IO::Handle; $| = 1;
  open(my $file, ">", $ARGV[0]) or die "$!\\n"; flock($file, 2) or die "$!\\n"; print "locked\\n"; <STDIN>;
  syswrite($file, "kept") && $file->sync && close($file) or die "$!\\n";`;

/** The flush library reports each way of flushing when it first takes it. */
async function expectFlushed(way: 'F_FULLFSYNC' | 'DKIOCSYNCHRONIZE'): Promise<string> {
  if ((await readFile(join(logFolder(), 'vm.log'), 'latin1')).includes(`poolbar-flush: used ${way}`)) return way;
  throw new Error(`No flush of QEMU’s became ${way}, so a power cut can damage a pool.`);
}

async function flushTruly({ poolbar }: Scratch): Promise<string> {
  if ((await statusOf(poolbar)).vm.flushesStopAtCache) throw new Error('QEMU has not loaded the flush library.');
  return expectFlushed('F_FULLFSYNC');
}

async function dropFile({ folder, pool }: Scratch): Promise<void> {
  await writeFile(join(folder, 'dropped'), 'dropped');
  await (
    await ServiceConnection.open()
  )?.request('files.copyIn', { pool: 'scratch', paths: [join(folder, 'dropped')] });
  await expectFile(join(pool, 'dropped'), 'dropped');
}

async function writeWithoutService({ pool }: Scratch): Promise<void> {
  const service = Number(await readFile(ownerLock(), 'utf8'));
  if (!service) throw new Error('The service did not note its pid.');
  const late = (): Error => new Error('The folder waits for the service.');
  process.kill(service, 'SIGSTOP');
  try {
    await within(WITHOUT_SERVICE_MS, writeFile(join(pool, 'alone'), 'text', { flush: true }), late);
  } finally {
    process.kill(service, 'SIGCONT');
  }
}

async function useRawDisk({ folder, poolbar }: Scratch): Promise<string> {
  const hdiutil = (...args: string[]): Promise<string> => runOnHost(macTool('/usr/bin/hdiutil'), args);
  const [image, file] = [join(folder, 'raw.img'), join(folder, 'pools/raw/file')];
  await createSparseFile(image, POOL_BYTES);
  const attached = await hdiutil('attach', '-nomount', '-imagekey', 'diskimage-class=CRawDiskImage', image);
  const disk = /^\/dev\/disk\d+/m.exec(attached)?.[0];
  if (!disk) throw new Error(`hdiutil named no disk: ${attached}`);
  try {
    await poolbar('zpool', 'create', 'raw', disk);
    await writeFile(file, 'on a disk', { flush: true });
    await poolbar('zpool', 'export', 'raw');
    await poolbar('zpool', 'import', '-d', disk, 'raw');
    await expectFile(file, 'on a disk');
    await poolbar('zpool', 'destroy', 'raw');
  } finally {
    await hdiutil('detach', '-force', disk);
  }
  return expectFlushed('DKIOCSYNCHRONIZE');
}

async function keepFilesThroughCrash({ pool, poolbar }: Scratch): Promise<void> {
  await poolbar('zfs', 'create', 'scratch/inner');
  await poolbar('exec', '--', 'sh', '-c', 'printf unread > "$0"; zpool sync', join(pool, 'inner/file'));
  const reader = await open(join(pool, 'inner/file'));
  const holder = spawn('/usr/bin/perl', ['-e', HOLD_LOCK, join(pool, 'locked')]);
  const complaint = text(holder.stderr);
  await Promise.race([once(holder.stdout, 'data'), complaint]);
  const readMeanwhile = sleep(SILENT_MS / 4).then(() => reader.readFile('utf8'));
  const [read] = await Promise.all([readMeanwhile, crashTheMachine(poolbar, SILENT_MS)]).finally(() => reader.close());
  expectText(read, 'unread');
  holder.stdin.end();
  if (await complaint) throw new Error(`The locked file was lost: ${(await complaint).trim()}.`);
  expectText(await poolbar('exec', 'cat', join(pool, 'locked')), 'kept');
}

export const MAC_STEPS: Step[] = [
  { name: 'Flushes reach the drive', standsAlone: true, run: flushTruly },
  { name: 'Copy a dropped file in', standsAlone: true, run: dropFile },
  { name: 'Write while the service is stopped', standsAlone: true, run: writeWithoutService },
  { name: 'Make and reopen a pool on a raw disk', standsAlone: true, run: useRawDisk },
  { name: 'Keep a lock and a child’s reader through a crash', standsAlone: true, run: keepFilesThroughCrash },
];
