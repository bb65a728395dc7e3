import { isTakenByDiff, parseRows } from './datasets';

/** A snapshot or a bookmark. */
export interface Point {
  name: string;
  guid: string;
  txg: number;
}

export const listPoints = (dataset: string): string[] => [
  ...['zfs', 'list', '-Hp', '-d', '1', '-t', 'snapshot,bookmark', '-o', 'guid,createtxg,name', dataset],
];

export const isSnapshot = ({ name }: Point): boolean => name.includes('@');

/** Oldest first. */
export const parsePoints = (output: string): Point[] =>
  parseRows(output, 3)
    .map(([guid = '', txg, name = '']) => ({ guid, txg: Number(txg), name }))
    .filter(({ name }) => !isTakenByDiff(name))
    .sort((a, b) => a.txg - b.txg);

/** The estimate that `zfs send -nvP` prints. */
export const parseSendSize = (output: string): number => Number(/^size\t(\d+)$/m.exec(output)?.[1] ?? 0);

/** The bytes so far in a progress line of `zfs send -vP` or dd, or null for any other line. */
export function parseSendProgress(line: string): number | null {
  const sent = /^\d\d:\d\d:\d\d\t(\d+)\t/.exec(line)?.[1] ?? /^(\d+) bytes? .*copied/.exec(line)?.[1];
  return sent === undefined ? null : Number(sent);
}

/** The snapshot that a resume token leads to, from the output of `zfs send -nvP -t`. */
export function parseResumeToken(output: string): { name: string; guid: string } | null {
  const name = /^\ttoname = (.*)$/m.exec(output)?.[1];
  const guid = /^\ttoguid = (0x[\da-f]+)$/m.exec(output)?.[1];
  return name && guid ? { name, guid: `${BigInt(guid)}` } : null;
}
