import { Command } from 'commander';
import { version } from '../platform/installation';
import { addBackupCommands } from './commands/backup';
import { addFileCommands } from './commands/files';
import { addInstallCommands } from './commands/install';
import { addMountCommands } from './commands/mount';
import { addRecoverCommand } from './commands/recover';
import { addScheduleCommands } from './commands/schedule';
import { addServiceCommands } from './commands/service';
import { addVolumeCommands } from './commands/volume';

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
  addRecoverCommand(poolbar);
  addInstallCommands(poolbar);
  return poolbar;
}
