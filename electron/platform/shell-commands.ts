import { mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { isMissing, PoolbarError } from '../common/errors';
import { commandLine } from '../common/text';
import { poolbarCommand } from './installation';
import { stateFolder } from './locations';

const HEADER = '#!/bin/sh\n# Made by Poolbar.\n';
const COMMANDS = { poolbar: [], zfs: ['zfs'], zpool: ['zpool'] };
const GUEST_TOOLS = { zdb: ['exec', 'zdb'], zinject: ['exec', 'zinject'] };

/** For the terminal and for hooks. */
export const privateCommandsFolder = (): string => join(stateFolder(), 'bin');
export const userCommandsFolder = (): string => join(homedir(), '.local/bin');

/** Null when there is no such file. */
const isOurs = (path: string): Promise<boolean | null> =>
  readFile(path, 'utf8').then(
    (text) => text.startsWith(HEADER),
    (error) => (isMissing(error) ? null : false),
  );

export const commandsInstalled = async (folder: string): Promise<boolean> =>
  (await isOurs(join(folder, 'zfs'))) === true;

export async function installCommands(folder: string): Promise<void> {
  for (const name of Object.keys(COMMANDS)) {
    if ((await isOurs(join(folder, name))) === false) {
      throw new PoolbarError('in-use', `${join(folder, name)} is another program, so nothing was installed.`);
    }
  }
  await mkdir(folder, { recursive: true });
  for (const [name, words] of Object.entries({ ...COMMANDS, ...(folder === privateCommandsFolder() && GUEST_TOOLS) })) {
    await writeFile(join(folder, name), `${HEADER}exec ${commandLine([...poolbarCommand(), ...words])} "$@"\n`, {
      mode: 0o755,
    });
  }
}

export async function removeCommands(folder: string): Promise<void> {
  for (const name of Object.keys(COMMANDS)) if (await isOurs(join(folder, name))) await rm(join(folder, name));
}
