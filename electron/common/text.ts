/** Quotes a word for a POSIX shell. */
export const shellQuote = (word: string): string =>
  /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;

export const commandLine = (words: readonly string[]): string => words.map(shellQuote).join(' ');

/** Whether a path or a dataset name is `parent` or lies below it. */
export const isWithin = (name: string, parent: string): boolean =>
  name === parent || name.startsWith(parent.endsWith('/') ? parent : `${parent}/`);

/** The pool of a dataset, snapshot or bookmark. */
export const poolOf = (name: string): string => name.replace(/[/@#].*/s, '');

/** The dataset of a snapshot or bookmark. */
export const datasetOf = (name: string): string => name.replace(/[@#].*/s, '');

/** What follows the @ of a snapshot. */
export const labelOf = (snapshot: string): string => snapshot.slice(snapshot.search(/[@#]/) + 1);

export const lastSegment = (path: string): string => path.slice(path.lastIndexOf('/') + 1);

export const parentOf = (name: string): string => name.slice(0, Math.max(0, name.lastIndexOf('/')));

/** What a name becomes when `from`, which it may lie in, is renamed to `to`. */
export const renamed = (name: string, from: string, to: string): string =>
  isWithin(name, from) ? to + name.slice(from.length) : name;

export const lines = (text: string): string[] => text.split('\n').filter((line) => line !== '');

export const count = (amount: number, noun: string, plural = `${noun}s`): string =>
  `${amount.toLocaleString('en')} ${amount === 1 ? noun : plural}`;

export function groupBy<T>(items: Iterable<T>, keyOf: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}

/** Joins the parts of a path, any of which may be "". */
export const joinPath = (...parts: string[]): string => parts.filter((part) => part !== '').join('/');

/** Like isWithin, for relative paths, whose top is "". */
export const liesIn = (path: string, folder: string): boolean => folder === '' || isWithin(path, folder);

/** The rest of a path that lies in a folder. */
export const below = (path: string, folder: string): string => (folder === '' ? path : path.slice(folder.length + 1));

/** One spelling for all that differ only in case or Unicode form. */
export const folded = (text: string): string => text.toLowerCase().normalize('NFC').replaceAll('ς', 'σ');

/** A name for a copy that lies beside a file. It keeps the extension. */
export const withSuffix = (path: string, suffix: string): string =>
  path.replace(/((?<=[^/])\.\w+)?$/, (extension) => ` (${suffix})${extension}`);
