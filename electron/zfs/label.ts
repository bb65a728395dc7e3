import { allLists, parseNvlist, textIn } from './nvlist';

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
  /** Whether ZFS will only open it as a regular file. Null when the label doesn't say. */
  isFileVdev: boolean | null;
  /** The smallest block that the pool writes to it. */
  blockSize: number;
  /** The partition that holds the label, or null when the whole device does. */
  partition: number | null;
}

export type ReadAt = (offset: number, length: number) => Promise<Buffer>;

async function labelWithin(read: ReadAt, start: number, size: number, partition: number | null): Promise<Label[]> {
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
        isFileVdev: own ? textIn(own, 'type') === 'file' : null,
        blockSize: 2 ** Number(allLists(config).flatMap((list) => textIn(list, 'ashift') ?? [])[0] ?? 9),
        partition,
      },
    ];
  }
  return [];
}

export interface Labels {
  labels: Label[];
  /** The sector size that the partition table was written for, or null without a table. */
  tableSectorSize: number | null;
}

/** Reads the labels of a device and of its GPT partitions. */
export async function readLabels(read: ReadAt, size: number): Promise<Labels> {
  const head = await read(0, 8192);
  const sector = [512, 4096].find((at) => head.length >= at + 92 && head.toString('latin1', at, at + 8) === 'EFI PART');
  const labels: Label[] = [];
  if (sector) {
    const entryBytes = Math.min(Math.max(head.readUInt32LE(sector + 84), 128), 512);
    const tableAt = Number(head.readBigUInt64LE(sector + 72)) * sector;
    const table = tableAt < size ? await read(tableAt, 32 * entryBytes) : Buffer.alloc(0);
    for (let at = 0; at + entryBytes <= table.length; at += entryBytes) {
      const start = Number(table.readBigUInt64LE(at + 32)) * sector;
      const end = (Number(table.readBigUInt64LE(at + 40)) + 1) * sector;
      if (start > 0 && end <= size) labels.push(...(await labelWithin(read, start, end - start, at / entryBytes + 1)));
    }
  }
  // A partition's last labels can line up with the end of its disk.
  const whole = await labelWithin(read, 0, size, null);
  labels.push(...whole.filter(({ guid }) => !labels.some((label) => label.guid === guid)));
  return { labels, tableSectorSize: sector ?? null };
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
