import { BACKUP_LABEL_LENGTH } from '../../../common/backups/labels';
import { errorOfRecovery } from '../../../common/backups/report-text';
import { messageOf, PoolbarError } from '../../../common/errors';
import { timeStamp } from '../../../common/format';
import { count, parentOf } from '../../../common/text';
import { passOver } from '../../../platform/log';
import { snapshotsOf, type VersionedDataset } from '../../../zfs/trees';
import { nameIn } from '../../../zfs/versions';
import type { Endpoint } from '../../endpoint/endpoint';
import { pipeStream, sendFlags } from '../../transfer/send-receive';
import type { Transfer } from '../../transfer/transfer';
import { describeSource } from '../describe-source';
import { isReadOnly, readSource, type Source } from '../source';
import type { ActivationNeeds } from './activate';
import { endsRecovery, recoverAs, type Received } from './new-dataset';

// A read-only pool can take no snapshot, so a backup of it lacks its newest files. ZFS can send them all the same.

/** What follows `zfs send`, for a dataset's snapshots and then for its present state. */
function streamsOf(dataset: VersionedDataset, withHistory: boolean): string[][] {
  const snapshots = withHistory ? snapshotsOf(dataset).map((version) => nameIn(dataset.name, version)) : [];
  const [first, last] = [snapshots[0], snapshots.at(-1)];
  if (!first || !last) return [[dataset.name]];
  return [[first], ...(first === last ? [] : [['-I', first, last]]), ['-i', last, dataset.name]];
}

class Rescue {
  private done = 0;
  private readonly label = `rescued-${timeStamp(new Date())}`;

  constructor(
    private readonly here: Endpoint,
    private readonly transfer: Transfer,
    private readonly total: number,
  ) {}

  async copy(dataset: VersionedDataset, destination: string, withHistory: boolean, staysPlain: boolean): Promise<void> {
    const { signal, report } = this.transfer;
    for (const [at, words] of streamsOf(dataset, withHistory).entries()) {
      const source = words.at(-1) ?? '';
      const options = [
        ...(dataset.type === 'volume' ? [] : ['-u']),
        ...(staysPlain && at === 0 ? ['-o', 'encryption=off'] : []),
      ];
      const receive = [
        'zfs',
        'receive',
        ...options,
        source === dataset.name ? `${destination}@${this.label}` : destination,
      ];
      const before = this.done;
      const onSent = (bytes: number): void => report((this.done = before + bytes), this.total);
      const args = [sendFlags(dataset.encryptionRoot !== null), ...words];
      await pipeStream({ from: this.here, args, snapshot: source, signal, onSent }, this.here, receive);
    }
  }
}

async function copyTree(needs: ActivationNeeds, source: Source, top: string, transfer: Transfer): Promise<Received> {
  const { top: pool } = source;
  const here = needs.zfs.forTransfers;
  const described = await describeSource(here, source);
  const work = new Rescue(here, transfer, (await needs.zfs.catalog.datasets(pool))[0]?.used ?? 0);
  const remove = (name: string): Promise<unknown> =>
    here.run(['zfs', 'destroy', '-r', name]).catch(passOver(`Removing ${name}`));

  const failures: string[] = [];
  const copyOne = async (dataset: VersionedDataset, destination: string): Promise<void> => {
    const staysPlain =
      !dataset.encryptionRoot &&
      Boolean(source.tree.find(({ name }) => name === parentOf(dataset.name))?.encryptionRoot);
    try {
      return await work.copy(dataset, destination, true, staysPlain);
    } catch (error) {
      if (endsRecovery(error, transfer) || snapshotsOf(dataset).length === 0) throw error;
      // Damage in an old snapshot must not cost the present files.
      await remove(destination);
      await work.copy(dataset, destination, false, staysPlain);
      failures.push(`${dataset.name} was copied without its snapshots. ${messageOf(error)}`);
    }
  };
  const copied: VersionedDataset[] = [];
  for (const dataset of source.tree) {
    const destination = top + dataset.name.slice(pool.length);
    try {
      await copyOne(dataset, destination);
      copied.push(dataset);
    } catch (error) {
      if (endsRecovery(error, transfer)) throw error;
      failures.push(`${dataset.name} was not copied. Copy what can be read of it by hand. ${messageOf(error)}`);
      await here
        .run(['zfs', 'create', '-pu', destination])
        .catch(passOver(`Making room for the children of ${dataset.name}`));
    }
  }
  const members = copied
    .flatMap(({ name }) => described.get(name) ?? [])
    .map((entry) => ({ ...entry, guid: null, isStale: false }));
  return { members, failures, notes: [], causes: new Map(), originalOf: (path) => pool + path };
}

/** Copies a read-only pool into a new dataset. One that is damaged stops no other. */
export async function rescue(needs: ActivationNeeds, pool: string, top: string, transfer: Transfer): Promise<string> {
  if (!isReadOnly(needs.devices, pool))
    throw new PoolbarError('refused', `${pool} can be written. Back it up instead.`);
  const source = await readSource(needs, { source: pool, recursive: true });
  const longest =
    source.tree.reduce((most, { name }) => Math.max(most, name.length - pool.length), 0) + 1 + BACKUP_LABEL_LENGTH;
  const report = await recoverAs(needs, { dataset: top, longest }, (staged) =>
    copyTree(needs, source, staged, transfer),
  );
  const error = errorOfRecovery(report);
  if (error) throw error;
  return [`Copied ${count(source.tree.length, 'dataset')} of ${pool} to ${top}.`, ...report.notes].join('\n');
}
