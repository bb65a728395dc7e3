import type { BackupReport, BackupRow, RecoveryReport, RecoveryRow } from '../../contract/reports';
import { PoolbarError } from '../errors';
import { count } from '../text';
import { questionAbout } from './losses';
import { describeSkipped, FAILING_REASONS } from './skipped-text';

// Puts reports into words, for the shell, the window and a job's last error.

const hasArrived = ({ state }: BackupRow): boolean => state === 'sent' || state === 'unchanged';

function failuresIn({ datasets, problems }: BackupReport): string[] {
  const failed = datasets.filter(({ state }) => state === 'failed');
  const describe = ({ name, snapshot, error }: BackupRow): string =>
    `${name} was not backed up${snapshot ? ` beyond its snapshot @${snapshot}` : ''}. ${error}`;
  return [...failed.map(describe), ...problems];
}

/** Says what a run that failed in part did save. */
function describeRest({ kind, target, datasets }: BackupReport): string[] {
  if (kind === 'file') return datasets.some(({ snapshot }) => snapshot) ? [`The rest is in ${target}.`] : [];
  const arrived = datasets.filter(hasArrived).length;
  const rest = arrived < datasets.length ? `The other ${count(arrived, 'dataset')}` : 'Today’s files';
  return arrived > 0 ? [`${rest} went to ${target}.`] : [];
}

/** The error for a backup that did not save everything, or that needs the user's word. Null if it is whole or partial. */
export function errorOfBackup(report: BackupReport): PoolbarError | null {
  if (report.losses.length > 0) return questionAbout(report.losses, failuresIn(report));
  if (report.partial && report.problems.length === 0) return null;
  return report.ok ? null : new PoolbarError('zfs', [...failuresIn(report), ...describeRest(report)].join('\n'));
}

/** What a partial run lacks, or undefined for any other. */
export const shortfallOfBackup = ({ partial, folder }: BackupReport): string | undefined =>
  partial && ['Not everything was backed up.', ...(folder ? describeSkipped(folder, FAILING_REASONS) : [])].join(' ');

export function remarksOnBackup({ notes, removedEarly }: BackupReport): string[] {
  const early = `The target was full, so ${count(removedEarly.length, 'old snapshot')} went early.`;
  return [...(removedEarly.length > 0 ? [early] : []), ...notes];
}

function describeFolderRun({ source, target, snapshot, partial, datasets }: BackupReport): string {
  if (partial) return `Backed up only a part of ${source} to ${target}@${snapshot}.`;
  const isUnchanged = datasets.every(({ state }) => state === 'unchanged');
  return `${isUnchanged ? `Nothing has changed in ${source} since` : `Backed up ${source} to`} ${target}@${snapshot}.`;
}

/** Says what a backup did. It throws `errorOfBackup` if there is one. */
export function describeBackup(report: BackupReport): string {
  const error = errorOfBackup(report);
  if (error) throw error;
  const { kind, source, snapshot, target, folder } = report;
  const remarks = remarksOnBackup(report);
  if (folder) return [describeFolderRun(report), ...describeSkipped(folder), ...remarks].join('\n');
  if (kind === 'restic' && report.datasets.every(({ state }) => state === 'unchanged'))
    return [`No file has changed in ${source}. ${target} holds it as of @${snapshot}.`, ...remarks].join(' ');
  return [`${kind === 'file' ? 'Wrote' : 'Backed up'} ${source}@${snapshot} to ${target}.`, ...remarks].join(' ');
}

export const describePreview = (plan: readonly string[]): string => plan.join('\n') || 'There is nothing to do.';

type Recovered = Pick<RecoveryReport, 'ok' | 'dataset' | 'datasets' | 'problems' | 'notes'>;

export const describeShortfalls = (rows: readonly RecoveryRow[]): string[] =>
  rows
    .filter(({ state }) => state !== 'recovered')
    .map(({ name, snapshot, error }) => {
      return `${name} ${snapshot ? `came back only as it was at @${snapshot}` : 'did not come back'}. ${error}`;
    });

/** The error for a recovery that lacks something. Null if it is whole. */
export function errorOfRecovery({ ok, dataset, datasets, problems, notes }: Recovered): PoolbarError | null {
  const sentences = [`${dataset} was recovered only in part.`, ...problems, ...describeShortfalls(datasets), ...notes];
  return ok ? null : new PoolbarError('zfs', sentences.join('\n'));
}

/** Says what a recovery did, with a line for each note. It throws `errorOfRecovery` if there is one. */
export function describeRecovery(report: RecoveryReport): string {
  const error = errorOfRecovery(report);
  if (error) throw error;
  const { kind, copy, snapshot, dataset, datasets, notes } = report;
  const what = kind === 'file' ? copy : `${count(datasets.length, 'dataset')} of ${copy}@${snapshot}`;
  return [`Recovered ${what} as ${dataset}.`, ...notes].join('\n');
}

/** The same for a recovery into a folder. */
export function describeFolderRecovery(report: RecoveryReport): string {
  const error = errorOfRecovery(report);
  if (error) throw error;
  const { kind, copy, snapshot, dataset, notes } = report;
  return [`Recovered the files of ${kind === 'file' ? copy : `${copy}@${snapshot}`} into ${dataset}.`, ...notes].join(
    '\n',
  );
}

/** The same for `poolbar backup ./file DATASET`, which has words of its own. */
export function describeFileRestore(report: RecoveryReport): string {
  const error = errorOfRecovery(report);
  if (error) throw error;
  return [`Restored ${report.copy} as ${report.dataset}.`, ...report.notes].join(' ');
}

export const previewOfFileRestore = (file: string, dataset: string): string[] => [`Receive ${file} as ${dataset}`];
