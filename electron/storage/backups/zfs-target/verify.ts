import { messageOf, toFailure } from '../../../common/errors';
import { lines } from '../../../common/text';
import type { BackupPlan, Verification } from '../../../contract/snapshots';
import { passOver } from '../../../platform/log';
import { nameOfPoint, type TreeDataset } from '../../../zfs/trees';
import { endsTransfer, run, type Endpoint, type Transfer } from '../../transfer/endpoint';
import { Damaged } from '../../transfer/errors';
import { pipeStream, readThrough, sendFlags } from '../../transfer/send-receive';
import { checkPoolIsOpen, withCopy, type TargetNeeds } from '../address';
import { inheritsKey, isLockedOut, readRootKeys, type RootKeys } from '../keys';
import { readSource, type Source } from '../source';
import { findMoment, locateSnapshot, openCopy, type Moment, type MomentMember } from './recovery-points';

type Findings = Pick<Verification, 'problems' | 'notes'>;

/** What the source had at the moment and the copy lacks, and the copies that have another passphrase than their source. */
export function compareWithSource({ chosen }: Source, moment: Moment): Findings {
  const guids = new Set(moment.members.map(({ point }) => point.guid));
  const absent = chosen.filter(({ points }) => !points.some(({ guid }) => guids.has(guid)));
  // A rollback on the source takes the snapshot away, but the dataset is in the copy all the same.
  const copyOf = ({ name }: TreeDataset): TreeDataset | undefined =>
    moment.members.find(({ dataset }) => dataset.backupOf === name)?.dataset;
  const isNewer = ({ createdAt }: TreeDataset): boolean => createdAt >= moment.createdAt;
  const lacking = absent.filter((each) => !copyOf(each));
  const rekeyed = chosen.filter(
    (each) => each.encryptionRoot === each.name && (copyOf(each) ?? each).salt !== each.salt,
  );
  return {
    problems: lacking.filter((each) => !isNewer(each)).map(({ name }) => `${name} is not in the copy.`),
    notes: [
      ...lacking.filter(isNewer).map(({ name }) => `${name} is newer than the last backup.`),
      ...rekeyed.map(({ name }) => `Until the next backup, the copy of ${name} has another passphrase than ${name}.`),
    ],
  };
}

/** The copies whose key does not belong with the one that ZFS would ask for. */
export function checkKeys({ members }: Moment, tree: readonly TreeDataset[], roots: RootKeys): string[] {
  // A raw or hex key has no salt to compare, but it never comes from outside the backup.
  const takesKeyFromOutside = ({ dataset, recorded }: MomentMember): boolean =>
    recorded?.encrypted === true &&
    dataset.salt === null &&
    inheritsKey(dataset) &&
    !tree.some(({ name }) => name === dataset.encryptionRoot);
  return members
    .filter((member) => isLockedOut(member.dataset, roots) || takesKeyFromOutside(member))
    .map(({ dataset: { name, encryptionRoot } }) => {
      return `The key of ${name} does not belong with that of ${encryptionRoot}, so it may not open. Back up again.`;
    });
}

/** A source that is lost or away is what a backup is for. One that is here and can't be read fails the check. */
async function readSourceIfHere(needs: TargetNeeds, here: Endpoint, job: BackupPlan): Promise<Source | Findings> {
  try {
    await checkPoolIsOpen(needs, job.source);
    return await readSource(here, job, true);
  } catch (error) {
    const text = `The copy was not compared with its source. ${messageOf(error)}`;
    const isAway = ['missing', 'refused'].includes(toFailure(error).code);
    return isAway ? { problems: [], notes: [text] } : { problems: [text], notes: [] };
  }
}

/** Rewrites a copy's damaged blocks in place, from the same snapshot of the source. Returns whether ZFS took that. */
async function heal(
  { here, there, signal }: { here: Endpoint; there: Endpoint; signal: AbortSignal },
  source: Source | null,
  { dataset, point }: MomentMember,
): Promise<boolean> {
  const original = locateSnapshot(source?.tree ?? [], point.guid);
  if (!original) return false;
  const snapshot = nameOfPoint(original.dataset.name, original.point);
  const args = [sendFlags(original.dataset.encryptionRoot !== null), snapshot];
  const receive = ['zfs', 'receive', '-c', nameOfPoint(dataset.name, point)];
  return pipeStream({ from: here, args, snapshot, signal, onSent: () => undefined }, there, receive).then(
    () => true,
    passOver(`Healing ${dataset.name}`, false),
  );
}

export interface Verified extends Verification {
  /** The copies with a block that can't be read. */
  damaged: string[];
}

/**
 * Reads every block of a job's newest copy through ZFS's checksums. A raw stream needs no key.
 * It throws only if the copy can't be reached, which says nothing of its state.
 */
export function verify(
  needs: TargetNeeds,
  job: BackupPlan,
  transfer: Transfer,
  { heals = false } = {},
): Promise<Verified> {
  const { signal, report } = transfer;
  const check = async (here: Endpoint, there: Endpoint, root: string): Promise<Verified> => {
    const copy = await openCopy(there, root);
    const moment = await findMoment(copy);
    const found = await readSourceIfHere(needs, here, job);
    const source = 'tree' in found ? found : null;
    const { problems, notes } = 'tree' in found ? compareWithSource(found, moment) : found;
    problems.unshift(...moment.gaps.map(({ text }) => text));
    problems.push(...checkKeys(moment, copy.tree, await readRootKeys(there, copy.tree)));
    const snapshots = moment.members.map(({ dataset, point }) => nameOfPoint(dataset.name, point));
    const getSizes = ['zfs', 'get', '-Hpo', 'value', 'referenced', ...snapshots];
    const sizes = snapshots.length > 0 ? lines(await run(there, getSizes)).map(Number) : [];
    const total = sizes.reduce((sum, size) => sum + size, 0);
    // Empties ZFS's cache, so that the blocks come from the disk.
    const emptyCache = async (): Promise<unknown> => there === here && run(here, ['zinject', '-a']);
    await emptyCache();

    let done = 0;
    /** Returns the failure, if there is one. */
    const readBack = (snapshot: string): Promise<unknown> =>
      readThrough({
        from: there,
        args: ['-w', snapshot],
        snapshot,
        signal,
        onSent: (bytes) => report(done + bytes, total),
      }).catch((error) => (endsTransfer(error, transfer) ? Promise.reject(error) : error));
    const damaged: string[] = [];
    for (const [at, member] of moment.members.entries()) {
      const snapshot = nameOfPoint(member.dataset.name, member.point);
      let failure = await readBack(snapshot);
      if (heals && failure instanceof Damaged && (await heal({ here, there, signal }, source, member))) {
        await emptyCache();
        failure = await readBack(snapshot);
      }
      if (failure) problems.push(messageOf(failure));
      if (failure instanceof Damaged) damaged.push(member.dataset.name);
      done += sizes[at] ?? 0;
    }
    return { ok: problems.length === 0, snapshot: moment.label, datasets: snapshots.length, problems, notes, damaged };
  };
  return withCopy(needs, { address: job.target, source: job.source }, (here, there, root) =>
    check(here, there, root).catch((error): Verified => {
      if (endsTransfer(error, transfer)) throw error;
      return { ok: false, snapshot: null, datasets: 0, problems: [messageOf(error)], notes: [], damaged: [] };
    }),
  );
}
