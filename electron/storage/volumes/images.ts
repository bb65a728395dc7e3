import { stat } from 'node:fs/promises';
import { oneAtATime } from '../../common/async';
import { PoolbarError } from '../../common/errors';
import { lines } from '../../common/text';
import { poolOf } from '../../common/zfs-names';
import { dataRanges, inWholeBlocks, type Range } from '../../host/files/data-ranges';
import { explained } from '../../host/files/errors';
import { withReader, type ReadAt } from '../../host/files/io';
import { VolumeStream, type Extent } from '../../zfs/formats/send-stream';
import { checkIsNew, type ActivationNeeds } from '../backups/recovery/activate';
import { waitForDevice } from '../mounts/volume-device';
import { writeWhole } from '../staging/write-whole';
import { sendTo } from '../transfer/send-receive';
import type { Transfer } from '../transfer/transfer';
import { BLOCK_BYTES, fillVolume, IMAGE_SIZE_PROPERTY, isZero, PIECE_BYTES } from '../transfer/volume-data';
import { checkIsOpenVolume } from './mounts';

const CONTAINERS: [signature: RegExp, format: string][] = [
  [/^QFI\xfb/, 'qcow2'],
  [/^(KDMV|# Disk DescriptorFile)/, 'VMDK'],
  [/^(vhdxfile|conectix)/, 'VHD'],
  [/^<<< Oracle VM/, 'VDI'],
];

interface Image {
  size: number;
  /** The parts that are not holes. */
  ranges: Range[];
}

const inBlocks = (bytes: number): number => Math.ceil(bytes / BLOCK_BYTES) * BLOCK_BYTES;

/** Reads only `ranges`, which are whole blocks. The last may end beyond the image. */
async function* extentsOf(read: ReadAt, { size, ranges }: Image, { signal, report }: Transfer): AsyncGenerator<Extent> {
  const total = ranges.reduce((sum, { start, end }) => sum + Math.min(end, size) - start, 0);
  let done = 0;
  for (const range of ranges) {
    for (let offset = range.start; offset < range.end; offset += PIECE_BYTES) {
      signal.throwIfAborted();
      const wanted = Math.min(PIECE_BYTES, range.end - offset, size - offset);
      const chunk = await read(offset, wanted);
      if (chunk.length < wanted) throw new PoolbarError('invalid', 'The image became shorter while it was read.');
      yield { offset, bytes: wanted % BLOCK_BYTES === 0 ? chunk : Buffer.concat([chunk], inBlocks(wanted)) };
      report((done += wanted), total);
    }
  }
}

async function sizeOfRawImage(file: string): Promise<number> {
  const stats = await explained(file, stat(file));
  if (!stats.isFile() || stats.size === 0)
    throw new PoolbarError('invalid', `${file} is ${stats.isFile() ? 'empty' : 'not a file'}.`);
  const start = (await withReader(file, (read) => read(0, 64))).toString('latin1');
  const format = CONTAINERS.find(([signature]) => signature.test(start))?.[1];
  if (format)
    throw new PoolbarError(
      'invalid',
      `${file} is a ${format} image, not a raw one. Convert it with "qemu-img convert -O raw".`,
    );
  return stats.size;
}

/** The volume gets its name only when it is whole. */
export async function importImage(
  needs: ActivationNeeds,
  file: string,
  volume: string,
  transfer: Transfer,
): Promise<void> {
  const { zfs, hostView, staging } = needs;
  const size = await sizeOfRawImage(file);
  await checkIsNew(needs, volume);
  // The name is not used until the end, and a refusal must not wait for that.
  await zfs.run(['zfs', 'create', '-nsV', `${BLOCK_BYTES}`, volume]);
  const ranges = inWholeBlocks(await explained(file, dataRanges(file)), BLOCK_BYTES);
  const noted = size === inBlocks(size) ? [] : ['-o', `${IMAGE_SIZE_PROPERTY}=${size}`];
  const importing = staging.run(async (stage) => {
    const staged = stage.dataset(volume);
    await zfs.run(['zfs', 'create', '-s', '-b', `${BLOCK_BYTES}`, '-V', `${inBlocks(size)}`, ...noted, staged]);
    const fill = (read: ReadAt): Promise<void> =>
      fillVolume(needs, staged, extentsOf(read, { size, ranges }, transfer), `${file} was not imported`);
    await explained(file, withReader(file, fill));
    await zfs.run(['zpool', 'sync', poolOf(volume)]);
    await zfs.run(['zfs', 'rename', staged, volume]);
    await waitForDevice(zfs, volume);
  });
  await importing.finally(hostView.announceChange);
}

/** ZFS lets only one send at a time read a volume that is no snapshot, so exports of one take turns. */
const exportQueues = new Map<string, ReturnType<typeof oneAtATime>>();

export function exportImage(needs: ActivationNeeds, volume: string, path: string, transfer: Transfer): Promise<void> {
  const inTurn = exportQueues.get(volume) ?? oneAtATime();
  exportQueues.set(volume, inTurn);
  return inTurn(() => writeImage(needs, volume, path, transfer));
}

async function writeImage(
  needs: ActivationNeeds,
  volume: string,
  path: string,
  { signal, report }: Transfer,
): Promise<void> {
  const { zfs, mounts } = needs;
  await checkIsOpenVolume(zfs, volume);
  if (!volume.includes('@') && mounts.inGuest.some(({ dataset }) => dataset === volume))
    throw new PoolbarError('busy', `${volume} is mounted or attached. Unmount it, or export one of its snapshots.`);
  const sizes = await zfs.run([
    'zfs',
    'get',
    '-Hpo',
    'value',
    `volsize,logicalreferenced,${IMAGE_SIZE_PROPERTY}`,
    volume,
  ]);
  const [volumeSize = 0, total = 0, imageSize = 0] = lines(sizes).map(Number);

  await writeWhole(needs.staging, path, async (file) => {
    const stream = new VolumeStream();
    let size = inBlocks(imageSize) === volumeSize ? imageSize : volumeSize;
    const write = async (piece: Buffer): Promise<void> => {
      for (const { offset, bytes } of stream.read(piece).filter((each) => !isZero(each.bytes))) {
        // What was written behind the image's old end belongs to it too.
        if (offset + bytes.length > size && !isZero(bytes.subarray(Math.max(0, size - offset)))) size = volumeSize;
        const { bytesWritten } = await explained(path, file.write(bytes, 0, bytes.length, offset));
        if (bytesWritten < bytes.length) throw new PoolbarError('limit', `${path} is on a full disk.`);
      }
    };
    await sendTo(
      {
        from: needs.zfs.forTransfers,
        args: ['-L', volume],
        snapshot: volume,
        signal,
        onSent: (bytes) => report(bytes, total),
      },
      write,
    );
    if (!stream.hasEnded) throw new PoolbarError('zfs', `ZFS stopped before the end of ${volume}.`);
    await explained(path, file.truncate(size));
  });
}
