import { readdir, readFile, readlink } from 'node:fs/promises';
import { isWithin, lines } from '../common/text';
import { onMac, runOnHost } from './run';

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
  return holders;
}

async function holdersOnMac(folder: string): Promise<string[]> {
  // lsof fails when it finds nothing.
  const fields = lines(await runOnHost('/usr/sbin/lsof', ['-w', '-Fpc', '+f', '--', folder]).catch(() => ''));
  return fields.flatMap((field, at) =>
    field.startsWith('c') ? `${field.slice(1)} (${fields[at - 1]?.slice(1)})` : [],
  );
}

/** The programs that have something open in a mounted folder, as "name (pid)". */
export const programsUsing = (folder: string): Promise<string[]> =>
  onMac ? holdersOnMac(folder) : holdersOnLinux(folder);
