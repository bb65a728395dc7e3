import { rm } from 'node:fs/promises';
import type { Command } from 'commander';
import { autostartFile, cacheFolder, stateFolder, unpackedAppFolder } from '../platform/locations';
import { removeCommands, userCommandsFolder } from '../platform/shell-commands';
import { hasHelper, installHelper, removeHelper } from './helper';
import { runServiceProgram, stop } from './service-commands';
import { ensureImage } from './set-up';

/** The pools go first: only the helper can unmount what it mounted. */
async function uninstall(): Promise<void> {
  await stop({});
  if (hasHelper()) removeHelper();
  await removeCommands(userCommandsFolder());
  for (const path of [autostartFile(), unpackedAppFolder()]) await rm(path, { recursive: true, force: true });
  console.log(`Now remove the app or the package. Your pools are untouched, and so are these, which you may delete:
  ${stateFolder()}  (settings, schedules and backup jobs)
  ${cacheFolder()}  (images)`);
}

function doctor({ selfTest }: { selfTest?: true }): Promise<never> {
  if (selfTest) ensureImage();
  return runServiceProgram(selfTest ? 'self-test' : 'doctor');
}

export function addInstallCommands(program: Command): void {
  program.command('setup').description('build the guest image now, if this copy has none').action(ensureImage);
  program
    .command('doctor')
    .description('check each requirement')
    .option('--self-test', 'also try a scratch pool, its mount and a restore, and print a report for a bug')
    .action(doctor);
  const helper = program.command('helper').description('the root helper for NFS mounts and real disks');
  helper.command('install').description('install it and its sudo rule').action(installHelper);
  helper.command('remove').description('remove both').action(removeHelper);
  program
    .command('uninstall')
    .description('stop, then remove the helper, its sudo rule and the shell commands; never a pool')
    .action(uninstall);
}
