import { lstat, mkdir, readFile, realpath, rm, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { ifMissing, isMissing, PoolbarError } from '../common/errors';
import { commandLine } from '../common/shell';
import { bundled, poolbarCommand } from './installation';
import { stateFolder } from './locations';
import { passOver } from './log';

const HEADER = '#!/bin/sh\n# Made by Poolbar.\n';
const COMMANDS = { poolbar: [], zfs: ['zfs'], zpool: ['zpool'] };
const GUEST_TOOLS = { zdb: ['exec', 'zdb'], zinject: ['exec', 'zinject'] };

/** The folder with `zfs` and `zpool` for the terminal and for hooks. */
export const privateCommandsFolder = (): string => join(stateFolder(), 'bin');
export const userCommandsFolder = (): string => join(homedir(), '.local/bin');

/** Whether Poolbar wrote a file, or null if there is none. A link is someone else's, wherever it leads. */
async function isOurs(path: string): Promise<boolean | null> {
  try {
    return (await lstat(path)).isFile() && (await readFile(path, 'utf8')).startsWith(HEADER);
  } catch (error) {
    if (isMissing(error)) return null;
    return passOver(`Reading ${path}`, false)(error);
  }
}

export const commandsInstalled = async (folder: string): Promise<boolean> =>
  (await isOurs(join(folder, 'zfs'))) === true;

/** `npm link` and `npm install -g` put a link to our own program there. */
const isLinkToUs = async (path: string): Promise<boolean> =>
  (await realpath(path).catch(ifMissing(null))) === (await realpath(bundled('poolbar.cjs')));

export async function installCommands(folder: string): Promise<void> {
  const scripts = new Map<string, string>();
  for (const [name, words] of Object.entries({ ...COMMANDS, ...(folder === privateCommandsFolder() && GUEST_TOOLS) })) {
    const path = join(folder, name);
    if (await isLinkToUs(path)) continue;
    if ((await isOurs(path)) === false) {
      throw new PoolbarError('in-use', `${path} is another program, so nothing was installed.`);
    }
    scripts.set(path, `${HEADER}exec ${commandLine([...poolbarCommand(), ...words])} "$@"\n`);
  }
  await mkdir(folder, { recursive: true });
  for (const [path, script] of scripts) await writeFile(path, script, { mode: 0o755 });
}

export async function removeCommands(folder: string): Promise<void> {
  for (const name of Object.keys(COMMANDS)) if (await isOurs(join(folder, name))) await rm(join(folder, name));
}
