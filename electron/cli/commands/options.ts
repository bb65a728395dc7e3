import { InvalidArgumentError, Option, type Command } from 'commander';

export function wholeNumber(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError('It must be a whole number.');
  return Number(text);
}

export const collectWords = (word: string, earlier: string[] = []): string[] => (word ? [...earlier, word] : []);

/** What schedules and backup jobs share. An empty value takes an earlier one away. */
export function addExtraOptions(command: Command, excluded = 'a dataset with those inside it'): Command {
  return command
    .option('--exclude <what>', `leave out ${excluded}; can be repeated`, collectWords)
    .option('--before <command>', 'run this first, and skip the run if it fails')
    .option('--after <command>', 'run this afterwards, also after a failure');
}

export const jsonOption = (what = 'it'): Option => new Option('--json', `print ${what} as JSON`);
