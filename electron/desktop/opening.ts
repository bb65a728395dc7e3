import { lstat, stat } from 'node:fs/promises';
import { shell } from 'electron';
import { ifMissing, PoolbarError } from '../common/errors';

/** Opening one of these runs it, or what it points to. */
const RUNS =
  /\.(app|appimage|bat|cmd|com|command|desktop|exe|fileloc|jar|inetloc|msi|pkg|py|run|scpt|sh|terminal|tool|workflow)$/i;

async function open(path: string): Promise<void> {
  const complaint = await shell.openPath(path);
  if (complaint) throw new PoolbarError('missing', `${path} could not be opened: ${complaint}`);
}

export async function openFolder(path: string): Promise<void> {
  // Opening a file would run it, and on a Mac so would opening a folder that is an app.
  if (!(await stat(path)).isDirectory() || /\.\w+$/.test(path)) return shell.showItemInFolder(path);
  await open(path);
}

export async function openFile(path: string): Promise<void> {
  const stats = await lstat(path).catch(ifMissing(null));
  if (!stats) throw new PoolbarError('missing', `${path} is no longer there.`);
  // Files from a camera's card are marked executable too, but their names say what they are.
  const mayRun = RUNS.test(path) || ((stats.mode & 0o111) !== 0 && !/\.[a-z]\w{1,4}$/i.test(path));
  if (!stats.isFile() || mayRun) return shell.showItemInFolder(path);
  await open(path);
}
