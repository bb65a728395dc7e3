import { isFolderSource } from '../../../common/backups/folders';
import { messageOf, toFailure } from '../../../common/errors';
import type { Verification } from '../../../contract/backups';
import { passOver } from '../../../platform/log';
import { locateSnapshot, type VersionedDataset } from '../../../zfs/trees';
import { nameIn } from '../../../zfs/versions';
import type { Endpoint } from '../../endpoint/endpoint';
import { Damaged } from '../../transfer/errors';
import { pipeStream, readThrough, sendFlags } from '../../transfer/send-receive';
import { connectOverSsh } from '../../transfer/ssh-endpoint';
import { endsTransfer, type Transfer } from '../../transfer/transfer';
import { readFarSource } from '../far-source/read';
import { inheritsKey, isLockedOut, readRootKeys, type RootKeys } from '../keys';
import { checkPoolIsOpen, type PoolNeeds } from '../open-pool';
import { farSourceOf, readSource, type Source, type SourceChoice } from '../source';
import type { Verified } from '../target';
import { findMoment, openCopy, type CopyMember, type CopyMoment } from './recovery-points';

type Comparison = Pick<Verification, 'problems' | 'notes'>;

/** What the source had at the moment and the copy lacks, and the copies that have another passphrase than their source. */
export function compareWithSource({ chosen }: Source, moment: CopyMoment): Comparison {
  const guids = new Set(moment.members.map(({ version }) => version.guid));
  const absent = chosen.filter(({ versions }) => !versions.some(({ guid }) => guids.has(guid)));
  // A rollback on the source takes the snapshot away, but the dataset is in the copy all the same.
  const copyOf = ({ name }: VersionedDataset): VersionedDataset | undefined =>
    moment.members.find(({ dataset }) => dataset.backupOf === name)?.dataset;
  const isNewer = ({ createdAt }: VersionedDataset): boolean => createdAt >= moment.createdAt;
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
export function checkKeys({ members }: CopyMoment, tree: readonly VersionedDataset[], roots: RootKeys): string[] {
  // A raw or hex key has no salt to compare, but it never comes from outside the backup.
  const takesKeyFromOutside = ({ dataset, recorded }: CopyMember): boolean =>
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
async function readSourceIfHere(needs: PoolNeeds, choice: SourceChoice): Promise<Source | Comparison> {
  try {
    const far = farSourceOf(needs, choice.source);
    if (far) {
      const { endpoint, close } = await connectOverSsh(far, needs.zfs.dates);
      return await readFarSource(endpoint, { ...choice, source: far.dataset }).finally(close);
    }
    await checkPoolIsOpen(needs, choice.source);
    return await readSource(needs, choice);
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
  { dataset, version }: CopyMember,
): Promise<boolean> {
  const original = locateSnapshot(source?.tree ?? [], version.guid);
  if (!original || source?.isFar) return false;
  const snapshot = nameIn(original.dataset.name, original.version);
  const args = [sendFlags(original.dataset.encryptionRoot !== null), snapshot];
  const receive = ['zfs', 'receive', '-c', nameIn(dataset.name, version)];
  return pipeStream({ from: here, args, snapshot, signal, onSent: () => undefined }, there, receive).then(
    () => true,
    passOver(`Healing ${dataset.name}`, false),
  );
}

/**
 * Reads every block of a job's newest copy through ZFS's checksums. A raw stream needs no key.
 * It throws only if the copy can't be reached, which says nothing of its state.
 */
export function verify(
  needs: PoolNeeds,
  { there, root, choice, heals }: { there: Endpoint; root: string; choice: SourceChoice; heals: boolean },
  transfer: Transfer,
): Promise<Verified> {
  const { signal, report } = transfer;
  const here = needs.zfs.forTransfers;
  const check = async (): Promise<Verified> => {
    const copy = await openCopy(there, root);
    const moment = await findMoment(copy);
    const found = isFolderSource(choice.source) ? { problems: [], notes: [] } : await readSourceIfHere(needs, choice);
    const source = 'tree' in found ? found : null;
    const { problems, notes }: Comparison = 'tree' in found ? compareWithSource(found, moment) : found;
    problems.unshift(...moment.gaps.map(({ text }) => text));
    problems.push(...checkKeys(moment, copy.tree, await readRootKeys(there, copy.tree)));
    const sizes = moment.members.map(({ version }) => version.referenced ?? 0);
    const total = sizes.reduce((sum, size) => sum + size, 0);
    // Empties ZFS's cache, so that the blocks come from the disk.
    const emptyCache = async (): Promise<unknown> => there.isLocal && here.run(['zinject', '-a']);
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
      const snapshot = nameIn(member.dataset.name, member.version);
      let failure = await readBack(snapshot);
      if (heals && failure instanceof Damaged && (await heal({ here, there, signal }, source, member))) {
        await emptyCache();
        failure = await readBack(snapshot);
      }
      if (failure) problems.push(messageOf(failure));
      if (failure instanceof Damaged) damaged.push(member.dataset.name);
      done += sizes[at] ?? 0;
    }
    return { ok: problems.length === 0, snapshot: moment.label, datasets: sizes.length, problems, notes, damaged };
  };
  return check().catch((error): Verified => {
    if (endsTransfer(error, transfer)) throw error;
    return { ok: false, snapshot: null, datasets: 0, problems: [messageOf(error)], notes: [], damaged: [] };
  });
}
