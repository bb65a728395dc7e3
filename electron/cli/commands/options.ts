import { InvalidArgumentError, type Command } from 'commander';

export function wholeNumber(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError('It must be a whole number.');
  return Number(text);
}

/** What schedules and backup jobs share. An empty value takes an earlier one away. */
export function addExtraOptions(command: Command): Command {
  const collect = (dataset: string, earlier: string[] = []): string[] => (dataset ? [...earlier, dataset] : []);
  return command
    .option('--exclude <dataset>', 'leave it out, with those inside it; can be repeated', collect)
    .option('--before <command>', 'run this first, and skip the run if it fails')
    .option('--after <command>', 'run this afterwards, also after a failure');
}
