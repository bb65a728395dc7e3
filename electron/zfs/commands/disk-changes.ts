import { isWithin } from '../../common/text';
import { datasetOf } from '../../common/zfs-names';
import type { CommandLine } from './command-line';

const DEVICE_PROPERTIES = ['volsize', 'volmode', 'snapdev', 'readonly', 'rdonly'];

/** Whether a command replaces, resizes, renames or needs to close the device of a volume or of its snapshot. */
export function changesDisk(command: CommandLine, disk: string): boolean {
  const { words } = command;
  const [first = ''] = words;
  const liesInAny = (names: readonly string[]): boolean => names.some((name) => isWithin(datasetOf(disk), name));
  if (command.tool !== 'zfs' || command.has('n')) return false;
  switch (command.subcommand) {
    case 'rollback':
      return (
        disk === datasetOf(first) ||
        (disk !== first && liesInAny([datasetOf(first)]) && (command.has('r') || command.has('R')))
      );
    case 'receive':
      return !disk.includes('@') && !command.has('d') && !command.has('e') && liesInAny([datasetOf(first)]);
    case 'rename':
      return disk === first || liesInAny([first]);
    case 'unload-key':
      return command.has('a') || liesInAny(words);
    case 'set':
      return DEVICE_PROPERTIES.some((name) => command.property(name) !== undefined) && liesInAny(words);
    case 'inherit':
      return DEVICE_PROPERTIES.includes(first) && liesInAny(words.slice(1));
    default:
      return false;
  }
}
