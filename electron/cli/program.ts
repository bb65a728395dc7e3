import { Command } from 'commander';
import { version } from '../platform/installation';
import { addBackupCommands } from './backup-commands';
import { addFileCommands } from './file-commands';
import { addInstallCommands } from './install-commands';
import { addMountCommands } from './mount-commands';
import { addScheduleCommands } from './schedule-commands';
import { addServiceCommands } from './service-commands';
import { addVolumeCommands } from './volume-commands';

export { connect } from './connect';

export function program(): Command {
  const poolbar = new Command('poolbar').description('Real OpenZFS, with no kernel module on this computer.');
  poolbar.version(version()).showHelpAfterError().enablePositionalOptions();
  // main.ts runs these three itself; they are here for the help.
  poolbar.command('zfs').argument('[args...]').description('the real zfs command');
  poolbar.command('zpool').argument('[args...]').description('the real zpool command');
  poolbar.command('exec').usage('-- COMMAND...').argument('<command...>').description('run a command in the guest');
  addServiceCommands(poolbar);
  addMountCommands(poolbar);
  addVolumeCommands(poolbar);
  addFileCommands(poolbar);
  addScheduleCommands(poolbar);
  addBackupCommands(poolbar);
  addInstallCommands(poolbar);
  return poolbar;
}
