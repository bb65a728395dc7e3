import type { BackupJob } from '../../contract/backups';
import type { Dataset } from '../../contract/datasets';
import { STAGED_PREFIX } from '../staged-names';
import { isWithin } from '../text';
import { copyNameFor, namesOnlyAPool } from './address';

// A protected folder stays on the host. Its copy is a dataset whose `backupOf` is the folder's real path.

/** Caches, bins and the system's own folders. A job's patterns come after these, so `!` takes one back. */
export const DEFAULT_PATTERNS = [
  ...['/.cache/', '/Library/Caches/', '.TemporaryItems/'],
  ...['.Trash/', '.Trashes/', '.Trash-[0-9]*/', '**/.local/share/Trash/'],
  ...['.Spotlight-V100/', '.fseventsd/', '.DocumentRevisions-V100/', '/lost+found/'],
];

/** On a snapshot whose run lacked some files: a sentence that names them. */
export const PARTIAL_PROPERTY = 'poolbar:partial';

/** What a restore or a copy has not finished. */
export const STAGED_PATTERN = `${STAGED_PREFIX}[a-z]*-${'[0-9a-f]'.repeat(8)}`;

/** Whether a backup's source is a folder of the host. No dataset begins like that. */
export const isFolderSource = (source: string): boolean => source.startsWith('/');

/** The folder that a dataset is the copy of, or null. */
export const protectedFolderOf = ({ backupOf }: Pick<Dataset, 'backupOf'>): string | null =>
  backupOf !== null && isFolderSource(backupOf) ? backupOf : null;

/** What a dataset that is recovered from a copy needs, where no manifest says. Without these, ZFS ignores its ACLs. */
export const propertiesWithoutManifest = (copy: Pick<Dataset, 'backupOf'>): Record<string, string> =>
  protectedFolderOf(copy) === null ? {} : { acltype: 'posix', xattr: 'sa' };

/** The copies that hold a real path of the host, those of the innermost folder first. */
export const copiesHolding = <D extends Pick<Dataset, 'backupOf'>>(datasets: readonly D[], path: string): D[] =>
  datasets
    .filter((each) => protectedFolderOf(each) !== null && isWithin(path, each.backupOf ?? ''))
    .sort((a, b) => (b.backupOf ?? '').length - (a.backupOf ?? '').length);

/** The dataset that a job fills, where that is on this computer. */
export const copyOfJob = ({ source, target }: Pick<BackupJob, 'source' | 'target'>): string =>
  namesOnlyAPool(target) ? `${target}/${copyNameFor(source)}` : target;
