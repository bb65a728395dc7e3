import type { Command } from 'commander';
import { TIMES } from '../../contract/backups';
import { GRAMMAR, type Tool } from '../../zfs/commands/grammar';

/** The kinds of name that a word can be. `label` is what follows a snapshot's @. */
export type Kind = 'pool' | 'dataset' | 'label' | 'job';

/** What may stand at the cursor. With neither words nor names, it is a file. */
export interface Expected {
  words?: readonly string[];
  kinds?: readonly Kind[];
}

/** By the name that an argument or an option's value has in the help. */
const EXPECTED: Record<string, Expected> = {
  pool: { kinds: ['pool'] },
  job: { kinds: ['job'] },
  snapshot: { kinds: ['label'] },
  when: { words: TIMES },
  copy: { kinds: ['job', 'dataset'] },
  ...Object.fromEntries(
    ['dataset', 'volume', 'source', 'target', 'destination', 'what', 'DATASET|DIR'].map((name) => [
      name,
      { kinds: ['dataset'] },
    ]),
  ),
};

/** Splits a command line as a shell would, but expands nothing. The last word is the one at the cursor, and may be "". */
export function splitLine(line: string): string[] {
  const words = line.match(/(?:\\.?|'[^']*'?|"(?:\\.?|[^"\\])*"?|[^\s\\'"])+/gs) ?? [];
  const isBetweenWords = line.length > line.lastIndexOf(words.at(-1) ?? '') + (words.at(-1)?.length ?? 0);
  const unquote = (word: string): string =>
    word.replace(
      /\\(.?)|'([^']*)'?|"((?:\\.?|[^"\\])*)"?/gs,
      (_, escaped, single, double) => escaped ?? single ?? double.replace(/\\(["\\$`])/g, '$1'),
    );
  return [...words.map(unquote), ...(isBetweenWords ? [''] : [])];
}

const expectedByZfs = (tool: Tool, before: readonly string[]): Expected =>
  before.length === 0 ? { words: Object.keys(GRAMMAR[tool]) } : { kinds: [tool === 'zpool' ? 'pool' : 'dataset'] };

/** `before` are the words between `poolbar` and the one at the cursor. */
export function expectedAfter(program: Command, before: readonly string[], current: string): Expected {
  const [first, ...rest] = before;
  if (first === 'zfs' || first === 'zpool') return expectedByZfs(first, rest);
  let command = program;
  let operands = 0;
  for (let at = 0; at < before.length; at++) {
    const word = before[at] ?? '';
    const option = command.options.find(({ long, short }) => word === long || word === short);
    const member = operands === 0 && command.commands.find((each) => [each.name(), ...each.aliases()].includes(word));
    if (member) command = member;
    else if (!word.startsWith('-')) operands++;
    else if (option?.required && ++at === before.length)
      return option.argChoices
        ? { words: option.argChoices }
        : (EXPECTED[/<(.*)>/.exec(option.flags)?.[1] ?? ''] ?? {});
  }
  const help = command.createHelp();
  if (current.startsWith('-')) return { words: help.visibleOptions(command).flatMap(({ long }) => long ?? []) };
  const members = operands === 0 ? help.visibleCommands(command).map((each) => each.name()) : [];
  const argument = command.registeredArguments[operands];
  const isJobToChange = operands === 0 && before.includes('--update');
  const { words = argument?.argChoices ?? [], kinds } =
    EXPECTED[isJobToChange ? 'job' : (argument?.name() ?? '')] ?? {};
  return { words: [...members, ...words], kinds };
}
