// What Poolbar must know of each subcommand: where it names host paths, when it reads input, and what it
// can change. ZFS itself still parses and judges the command.

export type Tool = 'zfs' | 'zpool';

export type OperandRole =
  /** A name or number that is no path. */
  | 'word'
  /** A device that the command will overwrite, or a keyword such as `mirror`. */
  | 'new-device'
  /** A device that the pool has, by path, short name or GUID. */
  | 'member'
  /** A device that is only looked at or cleared. */
  | 'device'
  | 'script'
  | 'path-in-pool'
  | 'name-or-path'
  | 'property';

/** What a command can change, from least to most; each includes those before it. */
export type Effect = 'nothing' | 'state' | 'mounts' | 'devices';

export interface Grammar {
  /** The options that take a value. */
  valued?: string;
  /** The last role repeats. */
  operands?: OperandRole[];
  changes: Effect;
  /** `key` is a passphrase, which on a terminal is asked for. A letter limits that to one option. */
  input?: 'stream' | 'key' | { keyWith: string };
  /** The subcommand unmounts what it names, or everything with -a. */
  unmounts?: true;
}

const reads = (valued = '', operands?: OperandRole[]): Grammar => ({ valued, operands, changes: 'nothing' });
const writes = (valued = '', operands?: OperandRole[]): Grammar => ({ valued, operands, changes: 'state' });
const remounts = (valued = '', operands?: OperandRole[]): Grammar => ({ valued, operands, changes: 'mounts' });
const rewires = (valued = '', operands?: OperandRole[]): Grammar => ({ valued, operands, changes: 'devices' });
const MEMBERS: OperandRole[] = ['word', 'member'];

export const GRAMMAR: Record<Tool, Record<string, Grammar>> = {
  zpool: {
    add: rewires('o', ['word', 'new-device']),
    attach: rewires('o', ['word', 'member', 'new-device']),
    checkpoint: writes(),
    clear: rewires('', MEMBERS),
    create: { ...rewires('mRoOt', ['word', 'new-device']), input: 'key' },
    ddtprune: writes('dp'),
    destroy: { ...rewires(), unmounts: true },
    detach: rewires('', MEMBERS),
    events: reads(),
    export: { ...rewires(), unmounts: true },
    get: reads('o', ['word', 'word', 'member']),
    help: reads(),
    history: reads(),
    import: { ...rewires('cdoRT'), input: { keyWith: 'l' } },
    initialize: writes('', MEMBERS),
    iostat: reads('cT', ['member']),
    labelclear: rewires('', ['device']),
    list: reads('oT'),
    offline: rewires('', MEMBERS),
    online: rewires('', MEMBERS),
    prefetch: reads('t'),
    reguid: rewires('g'),
    remove: rewires('', MEMBERS),
    reopen: rewires(),
    replace: rewires('o', ['word', 'member', 'new-device']),
    resilver: writes(),
    scrub: writes('SE'),
    set: rewires('', ['property', 'word', 'member']),
    split: { ...rewires('oR', ['word', 'word', 'member']), input: { keyWith: 'l' } },
    status: reads('cT'),
    sync: reads(),
    trim: writes('r', MEMBERS),
    upgrade: writes('V'),
    version: reads(),
    wait: reads('tT'),
  },
  zfs: {
    allow: writes(),
    bookmark: writes(),
    'change-key': { ...writes('o'), input: 'key' },
    clone: remounts('o'),
    create: { ...remounts('Vbo'), input: 'key' },
    destroy: { ...remounts(), unmounts: true },
    diff: reads(),
    get: reads('dost', ['word', 'name-or-path']),
    groupspace: reads('osSt', ['name-or-path']),
    help: reads(),
    hold: writes(),
    holds: reads(),
    inherit: remounts(),
    list: reads('dosSt', ['name-or-path']),
    'load-key': { ...remounts('L'), input: 'key' },
    mount: { ...remounts('o'), input: { keyWith: 'l' } },
    program: { ...remounts('tm', ['word', 'script', 'word']) },
    project: reads('p', ['path-in-pool']),
    projectspace: reads('osSt', ['name-or-path']),
    promote: remounts(),
    receive: { ...remounts('ox'), input: 'stream' },
    redact: writes(),
    release: writes(),
    rename: remounts(),
    rewrite: writes('lo', ['path-in-pool']),
    rollback: remounts(),
    send: reads('iItXd'),
    set: remounts('', ['property']),
    share: { ...remounts(), input: { keyWith: 'l' } },
    snapshot: writes('o'),
    unallow: writes(),
    'unload-key': remounts(),
    unmount: { ...remounts('', ['name-or-path']), unmounts: true },
    unshare: remounts('', ['name-or-path']),
    unzone: writes(),
    upgrade: remounts('V'),
    userspace: reads('osSt', ['name-or-path']),
    version: reads(),
    wait: reads('t'),
    zone: writes(),
  },
};

export const SYNONYMS: Record<string, string> = { recv: 'receive', snap: 'snapshot', umount: 'unmount' };

/** Long options that take a value or that we look for, by their letters. */
export const LONG_OPTIONS: Record<string, string> = {
  '--rate': 'r',
  '--resume': 't',
  '--exclude': 'X',
  '--redact': 'd',
  '--expand': 'e',
};

export const isVdevKeyword = (word: string): boolean =>
  /^(mirror|raidz\d*|draid\d*(:\w+)*|draid\d+-\d+-\d+|spare|log|cache|special|dedup)$/.test(word);
