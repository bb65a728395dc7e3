import {
  describeBackup,
  errorOfBackup,
  remarksOnBackup,
  shortfallOfBackup,
} from '../../electron/common/backups/report-text';
import type { BackupJob } from '../../electron/contract/backups';
import type { BackupReport } from '../../electron/contract/reports';
import type { AppState } from '../../electron/contract/state';
import { call } from '../service';
import { ask, complain, toast, useStore } from '../store';
import { withConsent } from './withConsent';

/** Says `outcome`, which needs no snapshot's name, with the report's notes. It throws if the backup is not whole. */
export function announceBackup(report: BackupReport, outcome: string): void {
  const error = errorOfBackup(report);
  if (error) throw error;
  toast({
    text: [shortfallOfBackup(report) ?? outcome, ...remarksOnBackup(report)].join(' '),
    isPartial: report.partial,
  });
}

/** A failure shows on the job's card, and in its pool's overview. */
export const runNow = (name: string): void =>
  void withConsent((consent) => call('backup.runJob', { name, ...consent }).then(describeBackup)).catch(
    () => undefined,
  );

const copyAfresh = (name: string): void =>
  void withConsent(async (consent) =>
    announceBackup(await call('backup.runJob', { name, afresh: true, ...consent }), 'The backup is mended.'),
  ).catch(() => undefined);

/** Says that a job's copy is away, until a backup or a check has reached it. */
function sayIsAway(name: string, message: string): void {
  const since = Date.now();
  const isOver = ({ backups }: AppState): boolean => {
    const job = backups.find((each) => each.name === name);
    return !job || Math.max(job.lastSuccess ?? 0, job.lastVerification?.at ?? 0) > since;
  };
  toast({ failure: { code: 'missing', message }, isOver });
}

/** A failed check shows on the job's card. A copy that is away leaves the card as it is. */
export const verifyNow = (name: string): void =>
  void call('backup.verify', { name })
    .then(({ reachable, problems }) => reachable || sayIsAway(name, problems.join(' ')))
    .catch(complain);

/** The button for a job's trouble, where another backup would not end it. */
export function remedyFor({ name, targetPool, lastVerification }: BackupJob): [label: string, run: () => void] | null {
  const target = useStore.getState().state.pools.find(({ guid }) => guid === targetPool);
  if (target?.lostFiles.length) return ['Save the file', () => ask('pool.saveFiles', { pool: target.name })];
  return lastVerification?.problem ? ['Copy afresh', () => copyAfresh(name)] : null;
}
