import { keptOnTarget } from '../../../common/backups/target-retention';
import { messageOf } from '../../../common/errors';
import { isDue } from '../../../common/snapshots/retention';
import type { TargetKeep } from '../../../contract/backups';
import type { Restic } from '../../../host/restic/restic';
import { logError } from '../../../platform/log';
import type { Transfer } from '../../transfer/transfer';
import type { Ledger } from './ledger';
import { idsIn, type ListedMoment, type StoredManifest } from './manifest';

export interface Forgetting {
  /** The manifests of the backups that no rule keeps. */
  manifests: string[];
  /** The snapshots that only those backups name, or none. */
  members: string[];
}

/**
 * Decides what a series forgets. `moments` are the listed ones, newest first, and `known` every manifest that was ever
 * seen, so a listing that is short only keeps more. It is pure.
 */
export function chooseForgotten(
  moments: readonly Pick<ListedMoment, 'id' | 'createdAt'>[],
  known: Record<string, StoredManifest>,
  loose: readonly string[],
  keep: TargetKeep | 'all',
): Forgetting {
  const kept = keep === 'all' ? new Set(moments) : keptOnTarget(moments.toReversed(), keep);
  const manifests = moments.flatMap((moment) => (kept.has(moment) ? [] : moment.id));
  const namedBy = (isGoing: boolean): string[] =>
    Object.entries(known).flatMap(([id, manifest]) => (manifests.includes(id) === isGoing ? idsIn(manifest) : []));
  const needed = new Set(namedBy(false));
  return { manifests, members: [...new Set([...namedBy(true), ...loose])].filter((id) => !needed.has(id)) };
}

interface Thinning {
  restic: Restic;
  ledger: Ledger;
  /** The series' backups, newest first, and the ids of all its snapshots. */
  moments: readonly ListedMoment[];
  ids: ReadonlyMap<string, string>;
  keep: TargetKeep | 'all';
}

async function forget(
  { restic, ledger, moments, ids, keep }: Thinning,
  { signal, onHindrance }: Transfer,
): Promise<void> {
  const going = chooseForgotten(moments, ledger.entries.manifests, ledger.entries.loose, keep);
  const remove = async (some: string[]): Promise<void> => {
    const listed = some.flatMap((id) => ids.get(id) ?? []);
    if (listed.length === 0) return;
    const { stderr } = await restic.run(['forget', ...listed], { signal, onHindrance });
    // Some releases only warn of a snapshot that they may not remove.
    if (/unable to remove/.test(stderr)) throw new Error('The store does not let them be removed.');
    ledger.note({ needsPrune: true });
  };
  ledger.note({ loose: going.members });
  // Manifests go first, so that no backup is ever listed that is not whole.
  await remove(going.manifests);
  const staying = Object.entries(ledger.entries.manifests).filter(([id]) => !going.manifests.includes(id));
  ledger.note({ manifests: Object.fromEntries(staying) });
  await remove(going.members);
  ledger.note({ loose: [] });
}

/** Forgets what no rule keeps, and frees its space at most once a day. A store that refuses fails no backup. Returns notes. */
export async function thin(thinning: Thinning, transfer: Transfer): Promise<string[]> {
  const { restic, ledger, moments } = thinning;
  const { signal, onHindrance } = transfer;
  const unlisted = Object.keys(ledger.entries.manifests).filter((id) => !moments.some((moment) => moment.id === id));
  const isNewlyShort = unlisted.some((id) => !ledger.entries.unlisted.includes(id));
  ledger.note({ unlisted });
  // restic's prune goes by a listing too, and would take the data of what that lacks.
  if (isNewlyShort)
    return ['The repository lists fewer backups than this job has made, so none was removed this time.'];
  try {
    await forget(thinning, transfer);
    if (!ledger.entries.needsPrune || !isDue('daily', ledger.entries.prunedAt, Date.now())) return [];
    ledger.note({ prunedAt: Date.now() });
    await restic.run(['prune'], { signal, onHindrance });
    ledger.note({ needsPrune: false });
    return [];
  } catch (error) {
    signal.throwIfAborted();
    logError(error);
    return [`Old backups were not removed. ${messageOf(error)}`];
  }
}
