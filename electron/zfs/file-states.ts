import { groupBy, labelOf, lines } from '../common/text';
import type { FileType } from '../contract/snapshots';
import { BACKUP_PROPERTY, isTakenByDiff } from './datasets';
import { FIND_TYPES } from './diff';
import { getProperties, parsePropertyRows } from './properties';
import { SOURCE_POOL_PROPERTY } from './trees';

// What it takes to show a pool as one tree through time.

export interface Point {
  snapshot: string;
  label: string;
  guid: string;
  txg: number;
}

/** ZFS knows these three properties without opening each snapshot, which makes it several times quicker. */
export const listBarePoints = (datasets: readonly string[], recursive: boolean): string[] => [
  ...['zfs', 'list', '-Hp', '-t', 'snapshot', ...(recursive ? ['-r'] : ['-d', '1'])],
  ...['-o', 'name,guid,createtxg', '-s', 'createtxg', '--', ...datasets],
];

export const parseBarePoints = (output: string): Point[] =>
  lines(output).flatMap((line) => {
    const [snapshot = '', guid = '', txg] = line.split('\t');
    return isTakenByDiff(snapshot) ? [] : { snapshot, label: labelOf(snapshot), guid, txg: Number(txg) };
  });

export interface DatasetFacts {
  name: string;
  guid: string;
  isVolume: boolean;
  createdTxg: number;
  createdAt: number;
  mountpoint: string;
  canMount: string;
  /** The dataset whose key is missing. */
  lockedBy: string | null;
  /** Whether two spellings can name one file. */
  ignoresCase: boolean;
  ignoresForm: boolean;
  backupOf: string | null;
  sourcePool: string | null;
}

const FACTS = [
  ...['guid', 'type', 'createtxg', 'creation', 'mountpoint', 'canmount', 'keystatus', 'encryptionroot'],
  ...['casesensitivity', 'normalization', BACKUP_PROPERTY, SOURCE_POOL_PROPERTY],
];

export const listDatasetFacts = (pool: string): string[] => getProperties(pool, FACTS);

export function parseDatasetFacts(output: string): DatasetFacts[] {
  return [...groupBy(parsePropertyRows(output), ({ dataset }) => dataset)].map(([name, rows]) => {
    const value = (wanted: string): string => rows.find(({ property }) => property === wanted)?.value ?? '-';
    const own = (wanted: string): string | null =>
      rows.find(({ property, source }) => property === wanted && source === 'local')?.value ?? null;
    return {
      name,
      guid: value('guid'),
      isVolume: value('type') === 'volume',
      createdTxg: Number(value('createtxg')),
      createdAt: Number(value('creation')) * 1000,
      mountpoint: value('mountpoint'),
      canMount: value('canmount'),
      lockedBy: value('keystatus') === 'unavailable' ? value('encryptionroot') : null,
      ignoresCase: value('casesensitivity') === 'insensitive',
      ignoresForm: value('normalization').startsWith('form'),
      backupOf: own(BACKUP_PROPERTY),
      sourcePool: own(SOURCE_POOL_PROPERTY),
    };
  });
}

/** A file for as long as it stayed the same, from one of a walk's sources through another. */
export interface Stretch {
  first: number;
  last: number;
  type: FileType;
  inode: string;
  size: number;
  /** On the devices. */
  stored: number;
  /** Seconds and nanoseconds. */
  modified: string;
  path: string;
}

/** One record of the guest's `snapshot names` or `snapshot changes`. */
export function parseStretch(record: string): Stretch {
  const [first, last, type = '', inode = '', size, blocks, modified = '', ...words] = record.split(' ');
  return {
    first: Number(first),
    last: Number(last),
    type: FIND_TYPES[type] ?? 'other',
    inode,
    size: Number(size),
    stored: Number(blocks) * 512,
    modified,
    path: words.join(' '),
  };
}

/** All that tells one state of a file from another, short of reading it. */
export interface FileState {
  path: string;
  type: FileType;
  inode: string;
  size: number;
  modified: string;
  /** When anything about it last changed. */
  touched: string;
  /** Its mode and owners. */
  access: string;
  /** Of a symlink. */
  target: string;
}

export const STATE_FORMAT = ['-printf', '%y %i %s %T@ %C@ %m:%U:%G %p\\0%l\\0'];

/** The output of `find` with STATE_FORMAT, for starting points that begin with a dot. */
export function parseStates(output: string): FileState[] {
  return [...output.matchAll(/(\w) (\d+) (\d+) (\S+) (\S+) (\S+) \.\/?([^\0]*)\0([^\0]*)\0/g)].map(
    ([, type = '', inode = '', size, modified = '', touched = '', access = '', path = '', target = '']) => ({
      ...{ path, inode, modified, touched, access, target },
      type: FIND_TYPES[type] ?? 'other',
      size: Number(size),
    }),
  );
}
