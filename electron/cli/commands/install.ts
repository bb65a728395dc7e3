import { rm } from 'node:fs/promises';
import type { Command } from 'commander';
import { cacheFolder, stateFolder, unpackedAppFolder } from '../../platform/locations';
import { removeLoginItem } from '../../platform/login-item';
import { removeOwnProfiles } from '../../platform/sandbox';
import { commandsInstalled, removeCommands, userCommandsFolder } from '../../platform/shell-commands';
import { hasHelper, installHelper, removeHelper } from '../helper';
import { link, SYSTEM_COMMANDS_FOLDER } from '../link';
import { completeSetUp, ensureImage } from '../set-up';
import { jsonOption } from './options';
import { runServiceProgram, stop } from './service';

/** The pools go first: only the helper can unmount what it mounted. */
async function uninstall(): Promise<void> {
  await stop({});
  if (hasHelper()) removeHelper();
  await removeCommands(userCommandsFolder());
  if (await commandsInstalled(SYSTEM_COMMANDS_FOLDER)) await link(SYSTEM_COMMANDS_FOLDER, { remove: true });
  removeOwnProfiles();
  await removeLoginItem();
  await rm(unpackedAppFolder(), { recursive: true, force: true });
  console.log(`Now remove the app or the package. Your pools are untouched, and so are these, which you may delete:
  ${stateFolder()}  (settings, schedules and backup jobs)
  ${cacheFolder()}  (images)`);
}

function doctor({ selfTest, json }: { selfTest?: true; json?: true }): Promise<never> {
  if (selfTest) ensureImage();
  return runServiceProgram(selfTest ? 'self-test' : json ? 'doctor-json' : 'doctor');
}

export function addInstallCommands(program: Command): void {
  program
    .command('link')
    .argument('[folder]', 'by default ~/.local/bin')
    .description('install poolbar, zfs and zpool as programs')
    .option('--remove', 'take them away again')
    .action(link);
  program.command('setup').description('build now what this copy lacks, such as the guest image').action(completeSetUp);
  program
    .command('doctor')
    .description('check each requirement')
    .option('--self-test', 'also try a scratch pool, a crash and a backup, and print a report for a bug')
    .addOption(jsonOption('the checks').conflicts('selfTest'))
    .action(doctor);
  const helper = program.command('helper').description('the root helper for system folders and real disks');
  helper.command('install').description('install it and its sudo rule').action(installHelper);
  helper.command('remove').description('remove both').action(removeHelper);
  program
    .command('uninstall')
    .description('stop, then remove the helper, its sudo rule and the shell commands; never a pool')
    .action(uninstall);
}
