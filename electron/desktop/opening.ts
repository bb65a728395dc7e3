import { execFile } from 'node:child_process';
import { lstat, stat } from 'node:fs/promises';
import { shell } from 'electron';
import { ifMissing, PoolbarError } from '../common/errors';
import { macTool, system } from '../platform/system';

/** Opening one of these runs it, or what it points to. */
const RUNS =
  /\.(app|appimage|bat|cmd|com|command|desktop|exe|fileloc|jar|inetloc|msi|pkg|py|run|scpt|sh|terminal|tool|workflow)$/i;

/** On a Mac, Electron would look at the path on the main thread, and wait there for a mount that does not answer. */
const openOnMac = (...args: string[]): Promise<string> =>
  new Promise((resolve) =>
    execFile(macTool('/usr/bin/open'), args, (error, _, stderr) =>
      resolve(error ? stderr.trim() || error.message : ''),
    ),
  );

function checkOpened(path: string, complaint: string): void {
  if (complaint) throw new PoolbarError('missing', `${path} could not be opened: ${complaint}`);
}

const open = async (path: string): Promise<void> =>
  checkOpened(path, await (system.tools === 'mac' ? openOnMac('--', path) : shell.openPath(path)));

/** Shows a file in the file manager. */
export const showFile = async (path: string): Promise<void> =>
  system.tools === 'mac' ? checkOpened(path, await openOnMac('-R', '--', path)) : shell.showItemInFolder(path);

export async function openFolder(path: string): Promise<void> {
  // Opening a file would run it, and on a Mac so would opening a folder that is an app.
  if (!(await stat(path)).isDirectory() || /\.\w+$/.test(path)) return showFile(path);
  await open(path);
}

export async function openFile(path: string): Promise<void> {
  const stats = await lstat(path).catch(ifMissing(null));
  if (!stats) throw new PoolbarError('missing', `${path} is no longer there.`);
  // Files from a camera's card are marked executable too, but their names say what they are.
  const mayRun = RUNS.test(path) || ((stats.mode & 0o111) !== 0 && !/\.[a-z]\w{1,4}$/i.test(path));
  if (!stats.isFile() || mayRun) return showFile(path);
  await open(path);
}
