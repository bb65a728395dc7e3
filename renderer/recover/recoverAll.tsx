import { isFileAddress } from '../../electron/common/backups/address';
import { isFolderSource } from '../../electron/common/backups/folders';
import { jobOfCopy } from '../../electron/common/backups/holdings';
import { isRepositoryAddress } from '../../electron/common/backups/repository';
import { describeRecovery, errorOfRecovery } from '../../electron/common/backups/report-text';
import { messageOf, toFailure } from '../../electron/common/errors';
import { lines } from '../../electron/common/text';
import { poolOf } from '../../electron/common/zfs-names';
import type { CopyChoice } from '../../electron/contract/backups';
import { call } from '../service';
import { openSheet, showPool, toast, useStore } from '../store';
import { Sheet } from '../ui/Sheet';
import { RecoveredSheet, type Outcome } from './RecoveredSheet';

export interface Backup {
  /** A job, a dataset, an address or a stream file. */
  copy: string;
  /** The folder or dataset that it was made from, where that is known. */
  original: string;
  /** For a repository that no job here fills. */
  access?: Pick<CopyChoice, 'of' | 'secrets'>;
}

/** What needs doing afterwards, such as an unlock, stays in view until it is read. */
export function announceRecovery(dataset: string, said: string): void {
  const [outcome = '', ...notes] = lines(said);
  showPool(poolOf(dataset), 'datasets');
  if (notes.length === 0) return toast({ text: outcome });
  openSheet(
    <Sheet title={`${dataset} is back`}>
      {[outcome, ...notes].map((line) => (
        <p key={line}>{line}</p>
      ))}
    </Sheet>,
  );
}

/** Whether a new job could fill a copy from what came back: no job does, and a folder stayed a folder or a dataset one. */
function canGoOn({ copy, original }: Backup, place: string): boolean {
  const { backups, pools } = useStore.getState().state;
  const hasJob =
    backups.some(({ name, target }) => name === copy || target === copy) ||
    pools.some((pool) => jobOfCopy(backups, pool, copy));
  const isStillHere = pools.some(({ datasets }) => datasets.some(({ name }) => name === original));
  return (
    !hasJob &&
    !isStillHere &&
    !isFileAddress(copy) &&
    !isRepositoryAddress(copy) &&
    isFolderSource(original) === isFolderSource(place)
  );
}

/** Brings each backup to its place, and says how it went. One that fails stops none of the others. */
export async function recoverAll(
  wanted: (Backup & { place: string })[],
  { from, passphrase, newPassphrase }: { from?: string; passphrase?: string; newPassphrase?: string },
): Promise<void> {
  const outcomes: Outcome[] = [];
  for (const backup of wanted) {
    const { copy, place, access } = backup;
    try {
      const report = isFolderSource(place)
        ? await call('backup.recoverFolder', { ...access, copy, folder: place, from })
        : await call('backup.recoverCopy', { ...access, copy, dataset: place, from, passphrase: newPassphrase });
      const problem = errorOfRecovery(report)?.message ?? null;
      const goesOn = !problem && canGoOn(backup, place);
      if (wanted.length === 1 && !problem && !goesOn && !isFolderSource(place))
        return announceRecovery(place, describeRecovery(report));
      outcomes.push({ ...backup, notes: problem ? [] : report.notes, problem, goesOn });
    } catch (error) {
      if (wanted.length === 1) throw error;
      const isCancelled = toFailure(error).code === 'cancelled';
      for (const each of isCancelled ? wanted.slice(outcomes.length) : [backup])
        outcomes.push({ ...each, notes: [], problem: messageOf(error), goesOn: false });
      if (isCancelled) break;
    }
  }
  openSheet(<RecoveredSheet outcomes={outcomes} isNewest={from === undefined} passphrase={passphrase} />);
}
