import { allLists, parseNvlist, textIn, type Nvlist } from './nvlist';

const LABEL_BYTES = 256 << 10;
const CONFIG = { offset: 16 << 10, length: 112 << 10 };
const CHECKSUM_MAGIC = 0x0210da7ab10c7a11n;
const STATES = ['active', 'exported', 'destroyed', 'spare', 'cache'] as const;

export interface Label {
  guid: string;
  /** Spares and cache devices don't name their pool. */
  poolName: string | null;
  poolGuid: string | null;
  state: (typeof STATES)[number];
  /** ZFS labels a device before it decides to take it. This is such a first label, which no pool has written to. */
  isProvisional: boolean;
  /** Whether ZFS will only open it as a regular file. Null when the label doesn't say. */
  isFileVdev: boolean | null;
  /** The smallest block that the pool writes to it. */
  blockSize: number;
  /** The partition that holds the label, or null when the whole device does. */
  partition: number | null;
  /** How much of the device lies beyond the end of its disk or image. */
  missingBytes: number;
}

type ReadAt = (offset: number, length: number) => Promise<Buffer>;

/** A label at a device's end can belong to another that ends there too. One at its start can't. */
type Found = Label & { isAtStart: boolean };

/** The room that ZFS has given out on a device, where its label says so. */
function roomClaimedBy({ vdev_tree: top }: Nvlist): number | null {
  if (typeof top !== 'object' || Array.isArray(top) || !/^(disk|file|mirror)$/.test(textIn(top, 'type') ?? ''))
    return null;
  return Number(textIn(top, 'asize')) || null;
}

/** `size` is what is there of the `declared` size. */
async function labelWithin(
  read: ReadAt,
  start: number,
  size: number,
  declared: number,
  partition: number | null,
): Promise<Found[]> {
  const end = size - (size % LABEL_BYTES);
  const offsets = size < 4 * LABEL_BYTES ? [] : [0, LABEL_BYTES, end - 2 * LABEL_BYTES, end - LABEL_BYTES];
  for (const offset of offsets) {
    const config = parseNvlist(await read(start + offset + CONFIG.offset, CONFIG.length));
    const guid = config && textIn(config, 'guid');
    if (!config || !guid) continue;
    const own = allLists(config).find((list) => list !== config && textIn(list, 'guid') === guid);
    return [
      {
        guid,
        poolName: textIn(config, 'name'),
        poolGuid: textIn(config, 'pool_guid'),
        state: STATES[Number(textIn(config, 'state'))] ?? 'active',
        // A detached device's label has no transaction either, but names none that it was created in.
        isProvisional: textIn(config, 'txg') === '0' && Number(textIn(config, 'create_txg')) > 0,
        isFileVdev: own ? textIn(own, 'type') === 'file' : null,
        blockSize: 2 ** Number(allLists(config).flatMap((list) => textIn(list, 'ashift') ?? [])[0] ?? 9),
        partition,
        missingBytes: Math.max(0, (roomClaimedBy(config) ?? declared) - size),
        isAtStart: offset <= LABEL_BYTES,
      },
    ];
  }
  return [];
}

/** Reads the labels of a device and of its partitions. */
export async function readLabels(
  read: ReadAt,
  size: number,
  partitions: readonly { number: number; start: number; size: number }[] = [],
): Promise<Label[]> {
  const found: Found[] = [];
  for (const { number, start, size: declared } of partitions)
    found.push(...(await labelWithin(read, start, Math.min(declared, size - start), declared, number)));
  found.push(...(await labelWithin(read, 0, size, size, null)));
  const bestFirst = found.toSorted((a, b) => Number(b.isAtStart) - Number(a.isAtStart));
  // Two partitions that both begin with one label are copies, which an import has to see.
  const isEcho = (label: Found): boolean =>
    !label.isAtStart && bestFirst.find(({ guid }) => guid === label.guid) !== label;
  return found.filter((label) => !isEcho(label));
}

/** `zpool labelclear` leaves the checksum of the boot block, which tells a cleared vdev from foreign data. */
export async function wasVdev(read: ReadAt): Promise<boolean> {
  const trailer = await read(CONFIG.offset - 40, 8);
  return trailer.length === 8 && [trailer.readBigUInt64LE(), trailer.readBigUInt64BE()].includes(CHECKSUM_MAGIC);
}

/** The name of a partition of `disk`, without its number. For a device ZFS chooses it; for an image file we do. */
export function partitionPrefix(disk: string, isDevice: boolean): string {
  if (!isDevice || disk.startsWith('/dev/disk')) return `${disk}-part`;
  return /\d$/.test(disk) ? `${disk}p` : disk;
}

export const diskOfPartition = (path: string): string => path.replace(/(-part|(?<=\d)p)?\d+$/, '');
