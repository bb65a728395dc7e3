import type { Dataset, Snapshot } from '../contract/state';
import { lines } from '../common/text';

// These lists use ZFS's tab-separated output: its JSON writer drops characters above U+FFFF.

/** Marks the snapshots that a schedule took. */
export const PERIODS_PROPERTY = 'poolbar:periods';

/** Marks a dataset as the copy of another, which it names. */
export const BACKUP_PROPERTY = 'poolbar:backup-of';
/** Begins the name of a bookmark that a backup will build on. */
export const BASE_BOOKMARK = 'poolbar-base-';

/** Comparing a snapshot with now takes a snapshot of its own for a moment. */
export const isTakenByDiff = (snapshot: string): boolean => /@zfs-diff-\d+-[\da-f]{16}$/.test(snapshot);

const amount = (text = ''): number => Number.parseFloat(text) || 0;
const optional = (text = '-'): string | null => (text === '-' || text === '' ? null : text);

/** Rows of `columns` fields. The last field is free text, and may hold tabs and line breaks. */
export function parseRows(output: string, columns: number): string[][] {
  const rows: string[][] = [];
  for (const line of output.replace(/\n$/, '').split('\n')) {
    const fields = line.split('\t');
    const previous = rows.at(-1);
    if (fields.length >= columns) rows.push([...fields.slice(0, columns - 1), fields.slice(columns - 1).join('\t')]);
    else if (previous) previous[columns - 1] += `\n${line}`;
  }
  return rows;
}

const DATASET_COLUMNS = [
  ...['name', 'type', 'used', 'available', 'usedbysnapshots', 'quota', 'reservation', 'compression', 'compressratio'],
  ...['usedbyrefreservation', 'referenced', 'refquota', 'refreservation'],
  ...['encryptionroot', 'keystatus', 'keyformat', 'origin', 'readonly', 'canmount'],
  // Two paths, which may hold tabs and line breaks. The dataset's GUID marks where each begins and ends.
  ...['guid', 'keylocation', 'guid', 'mountpoint', 'guid'],
];
const DATASET_ROW = new RegExp(
  `^((?:[^\\t\\n]*\\t){${DATASET_COLUMNS.indexOf('guid')}})(\\d+)\\t(.*?)\\t\\2\\t(.*?)\\t\\2$`,
  'gms',
);

export const listDatasets = (pools: string[], recursive = true): string[] => [
  ...['zfs', 'list', recursive ? '-Hpr' : '-Hp', '-t', 'filesystem,volume', '-o', DATASET_COLUMNS.join()],
  ...pools,
];

export const parseDatasets = (output: string): Dataset[] =>
  [...output.matchAll(DATASET_ROW)].map(([, start = '', , keyLocation = '', mountpoint = '']) => {
    const row = start.split('\t');
    const field = (column: string): string => row[DATASET_COLUMNS.indexOf(column)] ?? '';
    return {
      name: field('name'),
      type: field('type') === 'volume' ? 'volume' : 'filesystem',
      used: amount(field('used')),
      available: amount(field('available')),
      usedBySnapshots: amount(field('usedbysnapshots')),
      usedByRefreservation: amount(field('usedbyrefreservation')),
      referenced: amount(field('referenced')),
      quota: amount(field('quota')),
      refquota: amount(field('refquota')),
      reservation: amount(field('reservation')),
      refreservation: amount(field('refreservation')),
      compression: field('compression'),
      compressRatio: amount(field('compressratio')),
      encryptionRoot: optional(field('encryptionroot')),
      keyFormat: field('keyformat'),
      keyLocation,
      locked: field('keystatus') === 'unavailable',
      origin: optional(field('origin')),
      readOnly: field('readonly') === 'on',
      canMount: field('canmount'),
      mountpoint,
      mountedAt: null,
    };
  });

/** Each name is a snapshot, or a dataset that stands for its snapshots. */
export const listSnapshots = (names: string[], recursive = false): string[] => [
  ...['zfs', 'list', '-Hp', '-t', 'snapshot,bookmark', ...(recursive ? ['-r'] : ['-d', '1'])],
  ...['-o', `name,guid,createtxg,creation,used,referenced,userrefs,clones,${PERIODS_PROPERTY}`, '--', ...names],
];

/** Oldest first. ZFS knows these two properties without opening each snapshot. */
export const listSnapshotNames = (dataset: string): string[] => [
  ...['zfs', 'list', '-H', '-t', 'snapshot', '-d', '1'],
  ...['-o', 'name', '-s', 'createtxg', dataset],
];

/** Oldest first. */
export function parseSnapshots(output: string): Snapshot[] {
  const rows = parseRows(output, 9);
  const bases = new Set(rows.filter(([name]) => name?.includes(`#${BASE_BOOKMARK}`)).map(([, guid]) => guid));
  return rows
    .filter(([name = '']) => name.includes('@') && !isTakenByDiff(name))
    .map(([name = '', guid = '', txg, creation, used, referenced, holds, clones, periods]) => ({
      name,
      guid,
      txg: amount(txg),
      createdAt: amount(creation) * 1000,
      used: amount(used),
      referenced: amount(referenced),
      holds: amount(holds),
      clones: optional(clones)?.split(',') ?? [],
      periods: optional(periods)?.split(',') ?? [],
      isBackupBase: bases.has(guid),
    }))
    .sort((a, b) => a.txg - b.txg);
}

export const LIST_IMPORT_OPTIONS = ['zpool', 'list', '-H', '-o', 'guid,readonly,altroot'];

export const parseImportOptions = (output: string): Map<string, { readOnly: boolean; altroot: string | null }> =>
  new Map(
    lines(output).map((line) => {
      const [guid = '', readOnly, ...altroot] = line.split('\t');
      return [guid, { readOnly: readOnly === 'on', altroot: optional(altroot.join('\t')) }];
    }),
  );
