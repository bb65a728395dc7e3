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

/** The most that a file's name may have, on ZFS and on most other file systems. */
export const MAX_NAME_BYTES = 255;

/** The size of a name on disk. A byte that is not UTF-8 travels as a lone surrogate, and counts as one. */
export const byteLength = (text: string): number =>
  new TextEncoder().encode(text.replace(/[\udc80-\udcff]/gu, '?')).length;

/** Cuts a name that is too long. A hash (FNV-1a) of all of it keeps apart the names that begin alike. */
function shortened(name: string, bytes: number): string {
  if (byteLength(name) <= bytes) return name;
  const letters = [...name];
  const hash = letters.reduce((sum, letter) => Math.imul(sum ^ (letter.codePointAt(0) ?? 0), 0x1000193), 0x811c9dc5);
  const ending = `~${(hash >>> 0).toString(16).padStart(8, '0')}`;
  let left = bytes - ending.length;
  return letters.filter((letter) => (left -= byteLength(letter)) >= 0).join('') + ending;
}

/** A name for a copy that lies beside a file. It keeps the extension, and cuts a name that leaves no room. */
export function withSuffix(path: string, suffix: string): string {
  const name = lastSegment(path);
  const extension = /(?<=.)\.\w{1,32}$/s.exec(name)?.[0] ?? '';
  const ending = ` (${suffix})${extension}`;
  const stem = shortened(name.slice(0, name.length - extension.length), MAX_NAME_BYTES - byteLength(ending));
  return path.slice(0, path.length - name.length) + stem + ending;
}
