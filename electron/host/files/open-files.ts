import { readdir, readFile, readlink } from 'node:fs/promises';
import { ifMissing } from '../../common/errors';
import { isWithin, lines } from '../../common/text';
import { passOver } from '../../platform/log';
import { macTool, system } from '../../platform/system';
import { runOnHost } from '../exec';
import { readMountTable, type TableEntry } from '../mounts/table';

async function holdersOnLinux(folder: string): Promise<string[]> {
  const holders: string[] = [];
  // Processes end while we look, and those of other users are closed to us. Neither is a fault.
  for (const pid of (await readdir('/proc')).filter((name) => /^\d+$/.test(name))) {
    const descriptors = await readdir(`/proc/${pid}/fd`).catch(() => []);
    const links = ['cwd', 'exe', ...descriptors.map((fd) => `fd/${fd}`)];
    const targets = await Promise.all(links.map((link) => readlink(`/proc/${pid}/${link}`).catch(() => '')));
    if (!targets.some((target) => isWithin(target, folder))) continue;
    holders.push(`${(await readFile(`/proc/${pid}/comm`, 'utf8').catch(() => 'a program')).trim()} (${pid})`);
  }
  return [...holders, ...(await loopDevicesIn(folder))];
}

/** The kernel itself holds a loop device's file. */
async function loopDevicesIn(folder: string): Promise<string[]> {
  const devices = (await readdir('/sys/block').catch(ifMissing([]))).filter((name) => name.startsWith('loop'));
  const files = await Promise.all(
    devices.map((name) => readFile(`/sys/block/${name}/loop/backing_file`, 'utf8').catch(ifMissing(''))),
  );
  return devices.flatMap((name, at) => (isWithin(files[at] ?? '', folder) ? `the loop device /dev/${name}` : []));
}

/** On a Mac each child dataset and snapshot is a hidden mount of its own. */
export const mountsAtOrBelow = (table: TableEntry[], folder: string): string[] =>
  table.map(({ path }) => path).filter((path) => isWithin(path, folder));

export const lsof = (): string => macTool('/usr/sbin/lsof');

async function holdersOnMac(folder: string): Promise<string[]> {
  const mounts = mountsAtOrBelow(await readMountTable(), folder);
  if (mounts.length === 0) return [];
  // lsof fails when it finds nothing in one of them.
  const script = '"$0" -w -Fpc +f -- "$@"; exit 0';
  const fields = lines(await runOnHost('/bin/sh', ['-c', script, lsof(), ...mounts]).catch(passOver('lsof', '')));
  return fields.flatMap((field, at) =>
    field.startsWith('c') ? `${field.slice(1)} (${fields[at - 1]?.slice(1)})` : [],
  );
}

/** The programs that have something open in a mounted folder, as "name (pid)". */
export const programsUsing = (folder: string): Promise<string[]> =>
  system.hasProc ? holdersOnLinux(folder) : holdersOnMac(folder);
