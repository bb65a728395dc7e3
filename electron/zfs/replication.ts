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

export interface Replication {
  /** The newest point that both sides have. */
  base: Point | null;
  /** The source's snapshots after it. */
  missing: Point[];
  /** The target's snapshots after it, which the source doesn't have. */
  diverged: Point[];
}

/** Points are matched by GUID: two snapshots of one name can hold anything. */
export function planReplication(source: readonly Point[], target: readonly Point[]): Replication {
  const received = target.filter(isSnapshot);
  const byGuid = new Map(
    [...source.filter((point) => !isSnapshot(point)), ...source.filter(isSnapshot)].map((point) => [point.guid, point]),
  );
  const common = received.findLastIndex(({ guid }) => byGuid.has(guid));
  const base = byGuid.get(received[common]?.guid ?? '') ?? null;
  return {
    base,
    missing: source.filter((point) => isSnapshot(point) && point.txg > (base?.txg ?? -1)),
    diverged: received.slice(common + 1),
  };
}

/** The estimate that `zfs send -nvP` prints. */
export const parseSendSize = (output: string): number => Number(/^size\t(\d+)$/m.exec(output)?.[1] ?? 0);

/** The bytes so far in a progress line of `zfs send -vP`, or null for any other line. */
export function parseSendProgress(line: string): number | null {
  const sent = /^\d\d:\d\d:\d\d\t(\d+)\t/.exec(line)?.[1];
  return sent === undefined ? null : Number(sent);
}
