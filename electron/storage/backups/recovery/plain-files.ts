import { randomUUID } from 'node:crypto';
import { formatAddress, type Address } from '../../../common/backups/address';
import { messageOf, PoolbarError } from '../../../common/errors';
import { commandLine } from '../../../common/shell';
import { lines } from '../../../common/text';
import { labelOf } from '../../../common/zfs-names';
import type { FolderRecoveryRequest } from '../../../contract/backups';
import type { Dataset } from '../../../contract/datasets';
import type { RecoveryReport } from '../../../contract/reports';
import { physicalPath } from '../../../host/files/paths';
import { lockedBy } from '../../../zfs/datasets';
import { listEach } from '../../catalog/listings';
import { partialNotes } from '../../catalog/partial';
import { lockedError } from '../../history/read-files';
import { unpack } from '../../restore/unpack';
import type { Transfer } from '../../transfer/transfer';
import { checkPoolIsOpen } from '../open-pool';
import { addressOf, withRepository, withTarget, type TargetChoice } from '../open-target';
import { recoverFilesFrom } from '../restic-target/to-folder';
import type { BackupNeeds } from '../target';
import { findMoment, openCopy } from '../zfs-target/recovery-points';
import { checkTakesRecovery, recoverParts, VOLUME_OBSTACLE, type Part, type RecoveredFiles } from './to-folder';

// Brings any backup back as plain files. One that only ZFS can read, and that is in no pool here, is first received into a scratch dataset.

type Request = Pick<FolderRecoveryRequest, 'folder' | 'from'>;
type Outcome = Omit<RecoveryReport, 'ok' | 'dataset'>;

/** A snapshot in a pool on this computer. */
interface LocalPart extends Pick<Part, 'path' | 'name'> {
  dataset: Dataset;
  snapshot: string;
  /** What to do if it is locked. */
  unlockAdvice: string;
}

async function recoverSnapshots(
  needs: BackupNeeds,
  local: readonly LocalPart[],
  folder: string,
  transfer: Transfer,
): Promise<RecoveredFiles> {
  const snapshots = local.flatMap(({ dataset, snapshot }) => (dataset.locked ? [] : snapshot));
  const sizes = lines(
    await listEach(needs.zfs, snapshots, (some) => ['zfs', 'get', '-Hpo', 'value', 'logicalreferenced', ...some]),
  );
  const parts = local.map(({ dataset: { type, locked }, snapshot, unlockAdvice, ...part }): Part => ({
    ...part,
    label: labelOf(snapshot),
    bytes: Number(sizes[snapshots.indexOf(snapshot)] ?? 0),
    obstacle: type === 'volume' ? VOLUME_OBSTACLE : locked ? `It is locked. ${unlockAdvice}` : null,
    unpack: (unpacking) => unpack(needs, { source: snapshot, path: '' }, unpacking),
  }));
  const recovered = await recoverParts(needs, parts, folder, transfer);
  return { ...recovered, notes: [...(await partialNotes(needs.zfs, snapshots)), ...recovered.notes] };
}

async function fromPool(
  needs: BackupNeeds,
  root: string,
  { folder, from }: Request,
  transfer: Transfer,
): Promise<Outcome> {
  await checkPoolIsOpen(needs, root);
  const { label, members, gaps } = await findMoment(await openCopy(needs.zfs.forTransfers, root), from);
  const locks = members.map(({ dataset }) => lockedBy(dataset));
  if (locks[0] && locks.every(Boolean)) throw lockedError(locks[0]);
  const parts = members.map(({ path, dataset, version }): LocalPart => {
    const unlock = commandLine(['zfs', 'load-key', dataset.encryptionRoot ?? '']);
    const unlockAdvice = `Unlock it with "${unlock}", and recover it to another folder.`;
    return {
      path: path.slice(1),
      dataset,
      snapshot: `${dataset.name}@${version.label}`,
      name: dataset.name,
      unlockAdvice,
    };
  });
  const { datasets, problems, notes } = await recoverSnapshots(needs, parts, folder, transfer);
  return {
    ...{ kind: 'pool', copy: root, snapshot: label, datasets },
    problems: [...gaps.flatMap(({ isMissing, text }) => (isMissing ? text : [])), ...problems],
    notes: [...gaps.flatMap(({ isMissing, text }) => (isMissing ? [] : text)), ...notes],
  };
}

/** The open pool with the most room, of those that can take a new dataset. */
export async function scratchPoolFor({ zfs, devices }: BackupNeeds, copy: string): Promise<string> {
  const answering = devices.pools.flatMap(({ name, health }) => (health === 'SUSPENDED' ? [] : name));
  const readOnly =
    answering.length > 0 ? await zfs.run(['zpool', 'get', '-Ho', 'value', 'readonly', ...answering]) : '';
  const writable = answering.filter((_, at) => lines(readOnly)[at] === 'off');
  const [best] = (await zfs.catalog.existingDatasets(writable))
    .filter(({ locked }) => !locked)
    .sort((a, b) => b.available - a.available);
  if (best) return best.name;
  const advice = 'Open or make a pool with room for it, and try again.';
  throw new PoolbarError('missing', `Only ZFS can read ${copy}, so it has to pass through a pool here. ${advice}`);
}

async function throughScratch(
  needs: BackupNeeds,
  choice: TargetChoice,
  address: Address,
  { folder, from }: Request,
  transfer: Transfer,
): Promise<Outcome> {
  const copy = formatAddress(address);
  const pool = await scratchPoolFor(needs, copy);
  return needs.staging.run(async (stage) => {
    const scratch = stage.dataset(`${pool}/recovery-${randomUUID()}`);
    const named = (text: string): string => text.replaceAll(scratch, copy);
    try {
      // The folder is checked before the long transfer too.
      await checkTakesRecovery(folder);
      const received = await withTarget(needs, choice, (target) =>
        target.recover({ dataset: scratch, from }, transfer),
      );
      const tree = await needs.zfs.catalog.datasets(scratch);
      const unlockAdvice = 'Recover it as a dataset, which you can then unlock.';
      const parts = tree.flatMap((dataset): LocalPart[] => {
        const { name } = dataset;
        const label = received.datasets.find((row) => row.name === name)?.snapshot;
        const path = name.slice(scratch.length + 1);
        return label ? [{ path, dataset, snapshot: `${name}@${label}`, name: named(name), unlockAdvice }] : [];
      });
      const { datasets, problems, notes } = await recoverSnapshots(needs, parts, folder, transfer);
      const short = received.datasets
        .filter(({ state }) => state !== 'recovered')
        .map((row) => ({ ...row, name: named(row.name), error: row.error && named(row.error) }));
      return {
        ...received,
        datasets: [...datasets.filter(({ name }) => !short.some((row) => row.name === name)), ...short],
        problems: [...received.problems.map(named), ...problems],
        notes: [...received.notes.map(named), ...notes],
      };
    } catch (error) {
      if (!(error instanceof PoolbarError)) throw error;
      throw new PoolbarError(error.code, named(messageOf(error)), error.detail);
    }
  });
}

/** Brings a backup back into a new or empty folder of the host. The report's `dataset` is that folder. */
export async function recoverAsFiles(
  needs: BackupNeeds,
  choice: TargetChoice,
  { folder: typed, from }: Request,
  transfer: Transfer,
): Promise<RecoveryReport> {
  const address = addressOf(needs, choice);
  const request = { folder: await physicalPath(typed), from };
  const recover = (): Promise<Outcome> => {
    if (address.kind === 'pool') return fromPool(needs, address.dataset, request, transfer);
    if (address.kind !== 'restic') return throughScratch(needs, choice, address, request, transfer);
    return withRepository(address.repository, choice, (opened) => recoverFilesFrom(needs, opened, request, transfer));
  };
  const outcome = await recover();
  const ok = outcome.problems.length === 0 && outcome.datasets.every(({ state }) => state === 'recovered');
  return { ...outcome, ok, dataset: typed };
}
