import { datasetOf, groupBy, labelOf } from '../common/text';
import { BACKUP_PROPERTY, isTakenByDiff, parseRows } from './datasets';
import { getProperties, parsePropertyRows } from './properties';

// A dataset with all that is inside it, as backups need to know it. It works on any OpenZFS since 0.8.

/** On a copy: the id of the pool that it came from. */
export const SOURCE_POOL_PROPERTY = 'poolbar:source-pool';
/** On a snapshot that carries a backup's manifest: when that was written. */
export const MOMENT_PROPERTY = 'poolbar:moment';

/** A snapshot or a bookmark. */
export interface TreePoint {
  label: string;
  isSnapshot: boolean;
  guid: string;
  txg: number;
  createdAt: number;
  /** Since the snapshot before it. */
  written: number;
  /** It has holds or clones, so it can't be destroyed. */
  isPinned: boolean;
  /** Tells one encryption of its blocks from another. Null if it is not encrypted. */
  ivSet: string | null;
  momentAt: number | null;
}

export interface TreeDataset {
  name: string;
  guid: string;
  type: 'filesystem' | 'volume';
  createdAt: number;
  origin: string | null;
  encryptionRoot: string | null;
  keyFormat: string;
  /** Datasets with one salt have one passphrase. Null without a passphrase. */
  salt: string | null;
  locked: boolean;
  /** Since its newest snapshot. */
  written: number;
  /** Set for a copy: the dataset that it was made from. */
  backupOf: string | null;
  sourcePool: string | null;
  resumeToken: string | null;
  /** Oldest first. */
  points: TreePoint[];
}

const DATASET_PROPERTIES = [
  ...['guid', 'type', 'creation', 'origin', 'encryptionroot', 'keyformat', 'keystatus', 'pbkdf2salt', 'written'],
  ...['receive_resume_token', BACKUP_PROPERTY, SOURCE_POOL_PROPERTY],
];
const POINT_COLUMNS = [
  'name',
  'guid',
  'createtxg',
  'creation',
  'written',
  'userrefs',
  'clones',
  'ivsetguid',
  MOMENT_PROPERTY,
];

export const listTreeDatasets = (root: string): string[] => getProperties(root, DATASET_PROPERTIES);

export const listTreePoints = (root: string): string[] => [
  ...['zfs', 'list', '-Hpr', '-t', 'snapshot,bookmark', '-o', POINT_COLUMNS.join(), root],
];

const optional = (text = '-'): string | null => (text === '-' || text === '' ? null : text);

function parsePoint(row: string[]): TreePoint {
  const [name = '', guid = '', txg, creation, written, holds, clones, ivSet, moment] = row;
  return {
    label: labelOf(name),
    isSnapshot: name.includes('@'),
    guid,
    txg: Number(txg),
    createdAt: Number(creation) * 1000,
    written: Number(written) || 0,
    isPinned: Number(holds) > 0 || optional(clones) !== null,
    ivSet: ivSet === '0' ? null : optional(ivSet),
    momentAt: Number(moment) || null,
  };
}

/** Parents come before their children. */
export function parseTree(datasets: string, points: string): TreeDataset[] {
  const pointRows = parseRows(points, POINT_COLUMNS.length).filter(([name = '']) => !isTakenByDiff(name));
  const pointsOf = groupBy(pointRows, ([name = '']) => datasetOf(name));
  return [...groupBy(parsePropertyRows(datasets), ({ dataset }) => dataset)].map(([name, rows]) => {
    const value = (wanted: string): string | null => optional(rows.find(({ property }) => property === wanted)?.value);
    const own = (wanted: string): string | null =>
      optional(rows.find(({ property, source }) => property === wanted && source === 'local')?.value);
    return {
      name,
      guid: value('guid') ?? '',
      type: value('type') === 'volume' ? 'volume' : 'filesystem',
      createdAt: Number(value('creation')) * 1000,
      origin: value('origin'),
      encryptionRoot: value('encryptionroot'),
      keyFormat: value('keyformat') ?? 'none',
      salt: value('keyformat') === 'passphrase' ? value('pbkdf2salt') : null,
      locked: value('keystatus') === 'unavailable',
      written: Number(value('written')) || 0,
      backupOf: own(BACKUP_PROPERTY),
      sourcePool: own(SOURCE_POOL_PROPERTY),
      resumeToken: value('receive_resume_token'),
      points: (pointsOf.get(name) ?? []).map(parsePoint).sort((a, b) => a.txg - b.txg),
    };
  });
}

export const snapshotsOf = ({ points }: Pick<TreeDataset, 'points'>): TreePoint[] =>
  points.filter(({ isSnapshot }) => isSnapshot);

export const nameOfPoint = (dataset: string, { isSnapshot, label }: TreePoint): string =>
  `${dataset}${isSnapshot ? '@' : '#'}${label}`;

/** The snapshot that a clone was made from, if it lies in the tree. */
export function originIn(
  tree: readonly TreeDataset[],
  { origin }: TreeDataset,
): { dataset: TreeDataset; point: TreePoint } | null {
  const dataset = origin ? tree.find(({ name }) => name === datasetOf(origin)) : undefined;
  const point = dataset && snapshotsOf(dataset).find(({ label }) => label === labelOf(origin ?? ''));
  return dataset && point ? { dataset, point } : null;
}
