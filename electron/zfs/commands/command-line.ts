import { GRAMMAR, LONG_OPTIONS, SYNONYMS, type Grammar, type OperandRole, type Tool } from './grammar';

export interface Option {
  letter: string;
  value: string;
}

export interface Operand {
  role: OperandRole;
  value: string;
}

/** One argument as typed, or an option with its value. */
type Piece = Operand | { flags: string; option?: Option; joined?: boolean } | { verbatim: string };

const UNKNOWN: Grammar = { changes: 'mounts' };

/** A zfs or zpool command. Edit the values of its options and operands, then read `argv`. */
export class CommandLine {
  readonly subcommand: string;
  readonly grammar: Grammar;
  private readonly head: string[];
  private pieces: Piece[] = [];

  constructor(
    readonly tool: Tool,
    args: readonly string[],
  ) {
    const typed = args[0] ?? 'help';
    this.head = args.slice(0, 1);
    this.subcommand = Object.hasOwn(SYNONYMS, typed) ? (SYNONYMS[typed] ?? typed) : typed;
    this.grammar = (Object.hasOwn(GRAMMAR[tool], this.subcommand) && GRAMMAR[tool][this.subcommand]) || UNKNOWN;
    this.parse(args.slice(1));
  }

  is(name: `${Tool} ${string}`): boolean {
    return name === `${this.tool} ${this.subcommand}`;
  }

  get operands(): Operand[] {
    return this.pieces.filter((piece) => 'role' in piece);
  }

  get words(): string[] {
    return this.operands.map(({ value }) => value);
  }

  options(letters: string): Option[] {
    return this.pieces.flatMap((piece) =>
      'flags' in piece && piece.option && letters.includes(piece.option.letter) ? piece.option : [],
    );
  }

  has(letter: string): boolean {
    return this.pieces.some((piece) =>
      'flags' in piece
        ? piece.flags.includes(letter) || piece.option?.letter === letter
        : 'verbatim' in piece && LONG_OPTIONS[piece.verbatim] === letter,
    );
  }

  /** Every `name=value` that the command sets. */
  get assignments(): (Option | Operand)[] {
    const all = [...this.options('oO'), ...this.operands.filter(({ role }) => role === 'property')];
    return all.filter(({ value }) => value.includes('='));
  }

  property(name: string): string | undefined {
    return this.assignments.findLast(({ value }) => value.startsWith(`${name}=`))?.value.slice(name.length + 1);
  }

  add(letter: string, value?: string): void {
    this.pieces.unshift(value === undefined ? { flags: letter } : { flags: '', option: { letter, value } });
  }

  remove(letter: string): void {
    for (const piece of this.pieces) if ('flags' in piece) piece.flags = piece.flags.replaceAll(letter, '');
    for (const option of this.options(letter)) this.drop(option);
  }

  drop(option: object): void {
    for (const piece of this.pieces) if ('flags' in piece && piece.option === option) delete piece.option;
  }

  get argv(): string[] {
    const spell = (piece: Piece): string[] => {
      if ('verbatim' in piece) return [piece.verbatim];
      if ('role' in piece) return [piece.value];
      const { flags, option, joined } = piece;
      if (!option) return flags ? [`-${flags}`] : [];
      return joined ? [`-${flags}${option.letter}${option.value}`] : [`-${flags}${option.letter}`, option.value];
    };
    return [this.tool, ...this.head, ...this.pieces.flatMap(spell)];
  }

  /** Like GNU getopt: options may follow operands, until `--`. */
  private parse(args: string[]): void {
    const { valued = '', operands: roles = [] } = this.grammar;
    let optionsEnded = false;
    let operandCount = 0;
    for (let word; (word = args.shift()) !== undefined;) {
      if (optionsEnded || !/^-./s.test(word)) {
        this.pieces.push({ role: roles[Math.min(operandCount++, roles.length - 1)] ?? 'word', value: word });
      } else if (word.startsWith('--')) {
        optionsEnded = word === '--';
        const values = valued.includes(LONG_OPTIONS[word] ?? '-') ? args.splice(0, 1) : [];
        this.pieces.push(...[word, ...values].map((verbatim) => ({ verbatim })));
      } else {
        const at = word.split('').findIndex((letter, index) => index > 0 && valued.includes(letter));
        const joined = at + 1 < word.length;
        const value = at < 0 ? undefined : joined ? word.slice(at + 1) : args.shift();
        if (value === undefined) this.pieces.push({ flags: word.slice(1) });
        else this.pieces.push({ flags: word.slice(1, at), option: { letter: word.charAt(at), value }, joined });
      }
    }
  }
}

/** What a command reads from its input. The rest of a script's input stays unread. */
export function inputOf(command: CommandLine): 'nothing' | 'stream' | 'key' {
  const { input } = command.grammar;
  if (command.is('zfs program')) return command.words[1] === '-' ? 'stream' : 'nothing';
  if (command.subcommand === 'create') return command.property('keyformat') ? 'key' : 'nothing';
  if (typeof input === 'object') return command.has(input.keyWith) ? 'key' : 'nothing';
  return input ?? 'nothing';
}
