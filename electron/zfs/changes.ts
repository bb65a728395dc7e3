import { isWithin } from '../common/text';
import { datasetOf } from '../common/zfs-names';
import type { CommandLine } from './commands/command-line';
import type { RawEvent } from './events';

/** The datasets to read again after a change. Null stands for all of them. */
export type Changed = readonly { name: string; withChildren: boolean }[] | null;

/** A receive into a dataset that exists works in a hidden child, and changes no other child. */
const changeTo = (name: string, recursive = false): NonNullable<Changed>[number] => ({
  name: datasetOf(name).replace(/\/%\w+$/, ''),
  withChildren: recursive || !/[@#%]/.test(name),
});

export const joinChanges = (a: Changed, b: Changed): Changed => a && b && [...a, ...b];

/** The datasets that changed with all inside them, without those that lie in another. */
export function changedTrees(changed: NonNullable<Changed>): string[] {
  const named = [...new Set(changed.flatMap(({ name, withChildren }) => (withChildren ? name : [])))];
  return named.filter((name) => !named.some((other) => other !== name && isWithin(name, other)));
}

/** The events that change datasets which they do not name. */
const FAR_REACHING = /^"(rename|promote|clone swap)"$/;

export function changedByEvent({ fields }: RawEvent): Changed {
  const name = fields.history_dsname?.replace(/^"|"$/g, '');
  const kind = fields.history_internal_name ?? '';
  if (!name || (FAR_REACHING.test(kind) && !name.includes('/%'))) return null;
  // A bookmark's event names its dataset.
  return [changeTo(kind.endsWith('bookmark"') ? `${name}#` : name)];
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
