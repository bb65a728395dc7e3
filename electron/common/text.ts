/** Whether a path or a dataset name is `parent` or lies below it. */
export const isWithin = (name: string, parent: string): boolean =>
  name === parent || name.startsWith(parent.endsWith('/') ? parent : `${parent}/`);

export const lastSegment = (path: string): string => path.slice(path.lastIndexOf('/') + 1);

export const parentOf = (name: string): string => name.slice(0, Math.max(0, name.lastIndexOf('/')));

/** What a name becomes when `from`, which it may lie in, is renamed to `to`. */
export const renamed = (name: string, from: string, to: string): string =>
  isWithin(name, from) ? to + name.slice(from.length) : name;

export const lines = (text: string): string[] => text.split('\n').filter((line) => line !== '');

export const count = (amount: number, noun: string, plural = `${noun}s`): string =>
  `${amount.toLocaleString('en')} ${amount === 1 ? noun : plural}`;

/** Joins words as a sentence does: a, b and c. */
export const listOf = (words: readonly string[]): string => new Intl.ListFormat('en-GB').format(words);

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

/** How many letters must be added, removed, changed or swapped with their neighbour to make one word the other. */
function distance(a: string, b: string): number {
  const rows = Array.from({ length: a.length + 1 }, (_, i) => Array.from({ length: b.length + 1 }, (_, j) => i + j));
  const at = (i: number, j: number): number => rows[i]?.[j] ?? Infinity;
  for (const [i, row] of rows.entries()) {
    for (let j = 1; i > 0 && j <= b.length; j++) {
      const swapped = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? at(i - 2, j - 2) + 1 : Infinity;
      row[j] = Math.min(at(i - 1, j) + 1, at(i, j - 1) + 1, at(i - 1, j - 1) + Number(a[i - 1] !== b[j - 1]), swapped);
    }
  }
  return at(a.length, b.length);
}

/** " Did you mean NAME?" for the name that a mistyped word is closest to, or "" if none is close. */
export function suggestionFor(word: string, names: readonly string[]): string {
  const close = names.filter((name) => Math.abs(name.length - word.length) <= 2);
  const [best] = close
    .map((name) => ({ name, apart: distance(word.toLowerCase(), name.toLowerCase()) }))
    .filter(({ name, apart }) => apart <= (name.length > 5 ? 2 : 1))
    .sort((a, b) => a.apart - b.apart);
  return best ? ` Did you mean ${best.name}?` : '';
}
