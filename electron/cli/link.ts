import { spawnSync } from 'node:child_process';
import { delimiter, join, resolve } from 'node:path';
import { errnoOf, PoolbarError } from '../common/errors';
import { poolbarCommand } from '../platform/installation';
import { findProgram } from '../platform/programs';
import { commandsInstalled, installCommands, removeCommands, userCommandsFolder } from '../platform/shell-commands';

/** The folder that is on the PATH of root, of sudo and of systemd. */
export const SYSTEM_COMMANDS_FOLDER = '/usr/local/bin';

const isRoot = (): boolean => process.getuid?.() === 0;

/** Returns false if the folder is closed to us, and root has done it instead. */
async function changeAsUserOrRoot(folder: string, remove: boolean): Promise<boolean> {
  try {
    await (remove ? removeCommands(folder) : installCommands(folder));
    return true;
  } catch (error) {
    if (errnoOf(error) !== 'EACCES' || isRoot()) throw error;
  }
  console.error(`You may not change ${folder}, so this runs with sudo.`);
  const command = [...poolbarCommand(), 'link', ...(remove ? ['--remove'] : []), folder];
  if (spawnSync('sudo', command, { stdio: 'inherit' }).status === 0) return false;
  throw new PoolbarError('refused', `Nothing was changed in ${folder}.`);
}

async function printWhatIsFound(folder: string): Promise<void> {
  const onPath = (process.env.PATH ?? '').split(delimiter).some((each) => each && resolve(each) === folder);
  const found = findProgram('zfs');
  if (!onPath) console.log(`${folder} is not on your PATH yet. Add it in your shell's profile.`);
  else if (found && !(await commandsInstalled(join(found, '..')))) console.log(`${found} comes first on your PATH.`);
}

export async function link(named: string | undefined, { remove }: { remove?: true }): Promise<void> {
  const folder = resolve(named ?? (process.env.SUDO_UID && isRoot() ? SYSTEM_COMMANDS_FOLDER : userCommandsFolder()));
  const native = findProgram('/usr/sbin/zfs') ?? findProgram('/usr/local/zfs/bin/zfs');
  if (!(await changeAsUserOrRoot(folder, remove ?? false))) return;
  console.log(remove ? `Poolbar's programs are gone from ${folder}.` : `poolbar, zfs and zpool are in ${folder}.`);
  if (remove) return;
  await printWhatIsFound(folder);
  if (native) console.log(`This computer also has ${native}. Whatever finds ${folder} first now gets Poolbar's.`);
}
