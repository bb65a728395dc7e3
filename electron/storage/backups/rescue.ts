import { messageOf, PoolbarError, toFailure } from '../../common/errors';
import { timeStamp } from '../../common/format';
import { count, parentOf } from '../../common/text';
import { passOver } from '../../platform/log';
import { nameOfPoint, snapshotsOf, type TreeDataset } from '../../zfs/trees';
import { guestEndpoint, run, TargetLost, type Endpoint, type Transfer } from './endpoint';
import { pipeStream, sendFlags } from './piping';
import { checkIsNew, notesOrFailure, revive, type RevivingNeeds } from './reviving';
import { describeSource, isReadOnly, readSource } from './source';

// A read-only pool can take no snapshot, so a backup of it lacks its newest files. ZFS can send them all the same.

/** What follows `zfs send`, for a dataset's snapshots and then for its present state. */
function streamsOf(dataset: TreeDataset, withHistory: boolean): string[][] {
  const snapshots = withHistory ? snapshotsOf(dataset).map((point) => nameOfPoint(dataset.name, point)) : [];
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

  async copy(dataset: TreeDataset, destination: string, withHistory: boolean, staysPlain: boolean): Promise<void> {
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

/** Copies a read-only pool into a new dataset. One that is damaged stops no other. */
export async function rescue(needs: RevivingNeeds, pool: string, top: string, transfer: Transfer): Promise<string> {
  if (!isReadOnly(needs.devices, pool))
    throw new PoolbarError('refused', `${pool} can be written. Back it up instead.`);
  await checkIsNew(needs, top);
  const here = guestEndpoint(needs);
  const source = await readSource(here, { source: pool, recursive: true }, true);
  const described = await describeSource(here, source);
  const work = new Rescue(here, transfer, (await needs.zfs.datasets(pool))[0]?.used ?? 0);
  const remove = (name: string): Promise<unknown> =>
    run(here, ['zfs', 'destroy', '-r', name]).catch(passOver(`Removing ${name}`));
  const mustStop = (error: unknown): boolean =>
    error instanceof TargetLost || transfer.signal.aborted || toFailure(error).code === 'limit';

  const failures: string[] = [];
  const copyOne = async (dataset: TreeDataset, destination: string): Promise<void> => {
    const staysPlain =
      !dataset.encryptionRoot &&
      Boolean(source.tree.find(({ name }) => name === parentOf(dataset.name))?.encryptionRoot);
    try {
      return await work.copy(dataset, destination, true, staysPlain);
    } catch (error) {
      if (mustStop(error) || snapshotsOf(dataset).length === 0) throw error;
      // Damage in an old snapshot must not cost the present files.
      await remove(destination);
      await work.copy(dataset, destination, false, staysPlain);
      failures.push(`${dataset.name} was copied without its snapshots. ${messageOf(error)}`);
    }
  };
  const copied: TreeDataset[] = [];
  for (const dataset of source.tree) {
    const destination = top + dataset.name.slice(pool.length);
    try {
      await copyOne(dataset, destination);
      copied.push(dataset);
    } catch (error) {
      if (mustStop(error)) {
        // Half a tree would pass for a whole one.
        await remove(top);
        throw error;
      }
      failures.push(`${dataset.name} was not copied. Copy what can be read of it by hand. ${messageOf(error)}`);
      await run(here, ['zfs', 'create', '-pu', destination]).catch(
        passOver(`Making room for the children of ${dataset.name}`),
      );
    }
  }
  const members = copied
    .flatMap(({ name }) => described.get(name) ?? [])
    .map((entry) => ({ ...entry, guid: null, isStale: false }));
  const revived = await revive(needs, top, members, (path) => pool + path);
  const notes = notesOrFailure(top, { ...revived, failures: [...failures, ...revived.failures] });
  return [`Copied ${count(copied.length, 'dataset')} of ${pool} to ${top}.`, ...notes].join('\n');
}
