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
