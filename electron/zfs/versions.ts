import { groupBy } from '../common/text';
import { labelOf } from '../common/zfs-names';
import type { DetailedVersion, Version } from '../contract/datasets';
import { parseRows } from './listings';
import { amount, optional, type PropertyRow } from './properties';

/** Marks the snapshots that a schedule took. */
export const PERIODS_PROPERTY = 'poolbar:periods';
/** On a snapshot that carries a backup's manifest: when that was written. */
export const MOMENT_PROPERTY = 'poolbar:moment';
/** Begins the name of a bookmark that a backup will build on. */
export const BASE_BOOKMARK = 'poolbar-base-';

/** Comparing a snapshot with now takes a snapshot of its own for a moment. */
export const isTakenByDiff = (snapshot: string): boolean => /@zfs-diff-\d+-[\da-f]{16}$/.test(snapshot);

/** ZFS knows these without opening each snapshot. One column more would make it open them all. */
const QUICK_COLUMNS = ['name', 'guid', 'createtxg'];
const ALL_COLUMNS = [
  ...QUICK_COLUMNS,
  ...[
    'creation',
    'used',
    'referenced',
    'written',
    'userrefs',
    'clones',
    'ivsetguid',
    MOMENT_PROPERTY,
    PERIODS_PROPERTY,
  ],
];

export interface VersionListing {
  recursive?: boolean;
  detailed?: boolean;
  only?: 'snapshot' | 'bookmark';
}

/** Each name is a snapshot, a bookmark, or a dataset that stands for all of its own. */
export const listVersions = (names: readonly string[], { recursive, detailed, only }: VersionListing): string[] => [
  ...['zfs', 'list', '-Hp', '-t', only ?? 'snapshot,bookmark', ...(recursive ? ['-r'] : ['-d', '1'])],
  ...['-o', (detailed ? ALL_COLUMNS : QUICK_COLUMNS).join(), '-s', 'createtxg', '--', ...names],
];

/** Puts versions from any listings in order, oldest first, and marks those that a backup's bookmark names. */
export function inOrder<V extends Version>(versions: readonly V[]): V[] {
  const bases = new Set(versions.flatMap((each) => (isBaseBookmark(each) ? each.guid : [])));
  return versions.map((each) => ({ ...each, isBackupBase: bases.has(each.guid) })).sort((a, b) => a.txg - b.txg);
}

export const isBaseBookmark = ({ isSnapshot, label }: Version): boolean =>
  !isSnapshot && label.startsWith(BASE_BOOKMARK);

const parseListing = <V extends Version>(rows: string[][], extend: (version: Version, details: string[]) => V): V[] =>
  inOrder(
    rows
      .filter(([name = '']) => !isTakenByDiff(name))
      .map(([name = '', guid = '', txg, ...details]) => {
        const kind = { isSnapshot: name.includes('@'), isBackupBase: false };
        return extend({ name, label: labelOf(name), guid, txg: amount(txg), ...kind }, details);
      }),
  );

/** Oldest first. */
export const parseVersions = (output: string): Version[] =>
  parseListing(parseRows(output, QUICK_COLUMNS.length), (version) => version);

/** The versions of which some rows give the GUID and the transaction, oldest first. */
export const versionsIn = (rows: readonly PropertyRow[]): Version[] =>
  parseListing(
    [...groupBy(rows, ({ dataset }) => dataset)].map(([name, own]) => [
      name,
      ...['guid', 'createtxg'].map((column) => own.find(({ property }) => property === column)?.value ?? ''),
    ]),
    (version) => version,
  );

/** Oldest first. */
export const parseDetailedVersions = (output: string): DetailedVersion[] =>
  parseListing(
    parseRows(output, ALL_COLUMNS.length),
    (version, [creation, used, referenced, written, holds, clones, ivSet, moment, periods]) => ({
      ...version,
      createdAt: amount(creation) * 1000,
      used: amount(used),
      referenced: amount(referenced),
      written: amount(written),
      holds: amount(holds),
      clones: optional(clones)?.split(',') ?? [],
      ivSet: ivSet === '0' ? null : optional(ivSet),
      momentAt: amount(moment) || null,
      periods: optional(periods)?.split(',') ?? [],
    }),
  );

/** Whether a hold or a clone keeps a snapshot from being destroyed. One whose details were not read counts as pinned. */
export const isPinned = ({ holds, clones }: Version): boolean => holds !== 0 || clones?.length !== 0;

/** A version's name in a dataset, which may be its copy or have been renamed. */
export const nameIn = (dataset: string, { isSnapshot, label }: Version): string =>
  `${dataset}${isSnapshot ? '@' : '#'}${label}`;
