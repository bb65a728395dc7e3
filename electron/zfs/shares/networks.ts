/** The IPv4 addresses from `first` to `last`, as numbers. */
export interface Range {
  first: number;
  last: number;
}

const ADDRESS = /^(0|[1-9]\d{0,2})(\.(0|[1-9]\d{0,2})){3}$/;

/** Null unless it is four decimal numbers. Other programs would read "010" as octal, so that is no address here. */
export function parseAddress(text: string): number | null {
  const bytes = text.split('.').map(Number);
  return ADDRESS.test(text) && bytes.every((byte) => byte < 256) ? bytes.reduce((sum, byte) => sum * 256 + byte) : null;
}

const formatAddress = (address: number): string => [24, 16, 8, 0].map((shift) => (address >>> shift) & 255).join('.');

/** Reads an address, or a network with its prefix length or its mask. Null for anything else. */
export function parseNetwork(text: string): Range | null {
  const [written = '', prefix = '32', ...more] = text.split('/');
  const first = parseAddress(written);
  const size = /^\d\d?$/.test(prefix) ? 2 ** (32 - Number(prefix)) : 2 ** 32 - (parseAddress(prefix) ?? NaN);
  // With bits beyond the prefix, either the one address or its whole network could be meant.
  const isNetwork = first !== null && size >= 1 && Number.isInteger(Math.log2(size)) && first % size === 0;
  return isNetwork && more.length === 0 ? { first, last: first + size - 1 } : null;
}

export const overlap = (a: Range, b: Range): boolean => a.first <= b.last && b.first <= a.last;

/** What is left of a range once some others are taken out of it. */
export const without = (whole: Range, taken: readonly Range[]): Range[] =>
  taken.reduce(
    (left, hole) =>
      left
        .flatMap(({ first, last }) => [
          { first, last: Math.min(last, hole.first - 1) },
          { first: Math.max(first, hole.last + 1), last },
        ])
        .filter(({ first, last }) => first <= last),
    [whole],
  );

/** The fewest networks that make up a range, each as ADDRESS/LENGTH. */
export function networksIn({ first, last }: Range): string[] {
  if (first > last) return [];
  let size = 2 ** 32;
  while (first % size !== 0 || first + size - 1 > last) size /= 2;
  return [`${formatAddress(first)}/${32 - Math.log2(size)}`, ...networksIn({ first: first + size, last })];
}
