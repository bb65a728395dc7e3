import { datasetOf } from '../common/zfs-names';
import type { CommandLine } from './commands/command-line';
import type { RawEvent } from './events';

/** The datasets to read again after a change. Null stands for all of them. */
export type Changed = readonly { name: string; withChildren: boolean }[] | null;

const changeTo = (name: string, recursive = false): NonNullable<Changed>[number] => ({
  // A receive works in a hidden child.
  name: datasetOf(name).replace(/\/%\w+$/, ''),
  withChildren: recursive || !/[@#]/.test(name),
});

/** The events that change datasets which they do not name. */
const FAR_REACHING = /^"(rename|promote|clone swap)"$/;

export function changedByEvent({ fields }: RawEvent): Changed {
  const name = fields.history_dsname?.replace(/^"|"$/g, '');
  const isReceive = name?.includes('/%');
  return name && (isReceive || !FAR_REACHING.test(fields.history_internal_name ?? '')) ? [changeTo(name)] : null;
}

/** The subcommands that only change the datasets that they name, with the number of words that come before those. */
const LEADING_WORDS: Record<string, number> = {
  ...{ snapshot: 0, bookmark: 0, create: 0, destroy: 0, rollback: 0, set: 0 },
  ...{ inherit: 1, hold: 1, release: 1 },
};

export function changedByCommand(command: CommandLine): Changed {
  const leading = LEADING_WORDS[command.subcommand];
  if (leading === undefined || !command.is(`zfs ${command.subcommand}`) || command.has('R')) return null;
  const names = command.words.slice(leading).filter((word) => !word.includes('='));
  return names.map((name) => changeTo(name, command.has('r')));
}
