import { Command } from 'commander';
import { version } from '../platform/installation';
import { addBackupCommands } from './commands/backup';
import { addFileCommands } from './commands/files';
import { addInstallCommands } from './commands/install';
import { addMountCommands } from './commands/mount';
import { addNotifyCommands } from './commands/notify';
import { addRecoverCommand } from './commands/recover';
import { addScheduleCommands } from './commands/schedule';
import { addServiceCommands } from './commands/service';
import { addShareCommands } from './commands/share';
import { addStatusCommand } from './commands/status';
import { addVolumeCommands } from './commands/volume';
import { addCompletionCommands } from './help/completion';
import { addExamples } from './help/examples';

export function program(): Command {
  const poolbar = new Command('poolbar').description('Real OpenZFS, with no kernel module on this computer.');
  poolbar.version(version()).enablePositionalOptions();
  // main.ts runs these three itself; they are here for the help.
  poolbar.command('zfs').argument('[args...]').description('the real zfs command');
  poolbar.command('zpool').argument('[args...]').description('the real zpool command');
  poolbar.command('exec').usage('-- COMMAND...').argument('<command...>').description('run a command in the guest');
  addServiceCommands(poolbar);
  addStatusCommand(poolbar);
  addMountCommands(poolbar);
  addVolumeCommands(poolbar);
  addFileCommands(poolbar);
  addScheduleCommands(poolbar);
  addBackupCommands(poolbar);
  addRecoverCommand(poolbar);
  addShareCommands(poolbar);
  addNotifyCommands(poolbar);
  addCompletionCommands(poolbar);
  addInstallCommands(poolbar);
  addExamples(poolbar);
  return poolbar;
}
