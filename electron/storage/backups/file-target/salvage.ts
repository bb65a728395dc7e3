import { messageOf } from '../../../common/errors';
import { isWithin, parentOf, renamed } from '../../../common/text';
import { datasetOf, labelOf } from '../../../common/zfs-names';
import { withReader, type ReadAt } from '../../../host/files/io';
import { passOver } from '../../../platform/log';
import {
  BEGIN_RECORD_BYTES,
  parseStreamHeader,
  STREAM_MAGIC,
  type StreamHeader,
} from '../../../zfs/formats/stream-header';
import { snapshotsOf } from '../../../zfs/trees';
import { nameIn } from '../../../zfs/versions';
import type { Transfer } from '../../transfer/transfer';
import type { ActivationNeeds } from '../recovery/activate';
import { endsRecovery } from '../recovery/new-dataset';
import { receiveFromFile, type StreamFile } from './receive';

// `zfs receive` gives up at the first damage in a file. But each snapshot in it is a stream of its own, with its own
// checksum. So the file is searched for the start of each, and ZFS judges them one by one.

const SCAN_BYTES = 1 << 20;
/** A file with no stream this near its start is no stream file. */
const FIRST_STREAM_WITHIN = 64 << 20;

/** Each stream's header, with the byte at which it begins. A part that can't be read is passed over. */
export async function* findStreams(read: ReadAt, size: number): AsyncGenerator<StreamHeader & { start: number }> {
  let hasFound = false;
  for (let offset = 0; offset < size && (hasFound || offset < FIRST_STREAM_WITHIN); offset += SCAN_BYTES) {
    const unreadable = passOver(`Reading a stream file at byte ${offset}`, Buffer.alloc(0));
    const chunk = await read(offset, SCAN_BYTES + BEGIN_RECORD_BYTES).catch(unreadable);
    const next = (from: number): number => chunk.indexOf(STREAM_MAGIC, from + 8) - 8;
    for (let at = next(0); at >= 0 && at < SCAN_BYTES; at = next(at + 1)) {
      const header = parseStreamHeader(chunk.subarray(at));
      hasFound ||= header !== null;
      if (header) yield { ...header, start: offset + at };
    }
  }
}

/** Receives into `top` each sound snapshot that it still lacks. Returns why datasets failed, by their paths. */
export async function salvage(
  needs: ActivationNeeds,
  file: StreamFile,
  top: string,
  transfer: Transfer,
): Promise<Map<string, string>> {
  const tree = await needs.zfs.forTransfers.catalog.tree(top);
  const made = new Set(tree.map(({ name }) => name));
  const held = new Map(tree.flatMap((each) => snapshotsOf(each).map((one) => [one.guid, nameIn(each.name, one)])));
  const causes = new Map<string, string>();

  const receive = async (stream: StreamHeader & { start: number }, dataset: string): Promise<void> => {
    const base = held.get(stream.baseGuid ?? '');
    if (stream.baseGuid && !base) throw new Error('An earlier snapshot that it needs is damaged in the file.');
    if (dataset !== top && !made.has(parentOf(dataset)))
      await needs.zfs.run(['zfs', 'create', '-pu', parentOf(dataset)]);
    // Left to itself, ZFS could take a dataset outside the recovery for the origin.
    const origin = base && datasetOf(base) !== dataset ? ['-o', `origin=${base}`] : [];
    const command = ['zfs', 'receive', ...(stream.isVolume ? [] : ['-u']), ...origin, dataset];
    await receiveFromFile(needs.guest, { ...file, start: stream.start }, command, transfer);
    made.add(dataset);
    held.set(stream.guid, `${dataset}@${labelOf(stream.snapshot)}`);
  };

  await withReader(file.path, async (read) => {
    let source: string | undefined;
    for await (const stream of findStreams(read, file.size)) {
      transfer.signal.throwIfAborted();
      const original = datasetOf(stream.snapshot);
      source ??= original;
      // A stream file among the user's own files can show through, with other names.
      if (stream.isCompound || held.has(stream.guid) || !isWithin(original, source)) continue;
      const path = original.slice(source.length);
      await receive(stream, renamed(original, source, top)).catch((error) => {
        if (endsRecovery(error, transfer)) throw error;
        if (!causes.has(path)) causes.set(path, messageOf(error));
      });
    }
  });
  return causes;
}
