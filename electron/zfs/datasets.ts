import { groupBy } from '../common/text';
import type { Dataset } from '../contract/datasets';
import { amount, ONE_LINE_PROPERTIES, optional, type PropertyRow } from './properties';

/** Marks a dataset as the copy of another, which it names. */
export const BACKUP_PROPERTY = 'poolbar:backup-of';
/** On a copy: the id of the pool that it came from. */
export const SOURCE_POOL_PROPERTY = 'poolbar:source-pool';

/** Every OpenZFS since 0.8 has these. */
const PROPERTIES = [...ONE_LINE_PROPERTIES, 'keylocation', 'mountpoint', BACKUP_PROPERTY, SOURCE_POOL_PROPERTY];

const SINCE_2_2 = 'snapshots_changed';

/** What `datasetsIn` needs. `zfs list` would not do, since it can't tell a dataset's own mark from an inherited one. */
export const datasetProperties = (isOurGuest: boolean): string[] =>
  isOurGuest ? [SINCE_2_2, ...PROPERTIES] : PROPERTIES;

function parseDataset(name: string, rows: PropertyRow[]): Dataset {
  const byProperty = new Map(rows.map((row) => [row.property, row]));
  const value = (property: string): string => byProperty.get(property)?.value ?? '-';
  const own = (property: string): string | null =>
    byProperty.get(property)?.source === 'local' ? optional(value(property)) : null;
  return {
    name,
    guid: value('guid'),
    createdTxg: amount(value('createtxg')),
    createdAt: amount(value('creation')) * 1000,
    type: value('type') === 'volume' ? 'volume' : 'filesystem',
    used: amount(value('used')),
    available: amount(value('available')),
    usedBySnapshots: amount(value('usedbysnapshots')),
    usedByRefreservation: amount(value('usedbyrefreservation')),
    referenced: amount(value('referenced')),
    written: amount(value('written')),
    quota: amount(value('quota')),
    refquota: amount(value('refquota')),
    reservation: amount(value('reservation')),
    refreservation: amount(value('refreservation')),
    compression: value('compression'),
    compressRatio: amount(value('compressratio')),
    encryptionRoot: optional(value('encryptionroot')),
    keyFormat: optional(value('keyformat')) ?? 'none',
    keyLocation: value('keylocation'),
    salt: value('keyformat') === 'passphrase' ? optional(value('pbkdf2salt')) : null,
    locked: value('keystatus') === 'unavailable',
    origin: optional(value('origin')),
    readOnly: value('readonly') === 'on',
    canMount: value('canmount'),
    mountpoint: value('mountpoint'),
    backupOf: own(BACKUP_PROPERTY),
    sourcePool: own(SOURCE_POOL_PROPERTY),
    snapshotsChangedAt: amount(value(SINCE_2_2)) || null,
    isHalfReceived: value('inconsistent') === '1',
    resumeToken: optional(value('receive_resume_token')),
    mountedAt: null,
  };
}

/** The order of ZFS's own listings. */
export const byName = (a: Dataset, b: Dataset): number => (a.name < b.name ? -1 : 1);

/** Parents come before their children. */
export const datasetsIn = (rows: readonly PropertyRow[]): Dataset[] =>
  [...groupBy(rows, ({ dataset }) => dataset)].map(([name, own]) => parseDataset(name, own)).sort(byName);

/** The encryption root whose key is missing, or null. */
export const lockedBy = ({ locked, encryptionRoot }: Dataset): string | null => (locked ? encryptionRoot : null);
