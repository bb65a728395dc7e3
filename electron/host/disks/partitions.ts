import { crc32 } from 'node:zlib';
import type { ReadAt } from '../files/io';

// Pools are looked for before a disk is given to the guest, and on a Mac too, which has no libblkid.

/** A partition's place, in bytes. It may reach beyond an image that was cut short. */
export interface Partition {
  number: number;
  start: number;
  size: number;
}

export interface PartitionTable {
  sectorSize: number;
  partitions: Partition[];
  /** What is wrong with it, as the rest of a sentence that starts with its disk. */
  problem: string | null;
}

const MAX_PARTITIONS = 128;
const EXTENDED_TYPES = [0x05, 0x0f, 0x85];
const PROTECTIVE_TYPE = 0xee;
const DAMAGED = 'has a damaged partition table';

async function readGptAt(read: ReadAt, size: number, sectorSize: number, at: number): Promise<PartitionTable | null> {
  const header = at > 0 ? await read(at, 92) : Buffer.alloc(0);
  if (header.length < 92 || header.toString('latin1', 0, 8) !== 'EFI PART') return null;
  const tableAt = Number(header.readBigUInt64LE(72)) * sectorSize;
  const entries = Math.min(header.readUInt32LE(80), 8 * MAX_PARTITIONS);
  const entryBytes = Math.min(Math.max(header.readUInt32LE(84), 128), 512);
  const table = tableAt < size ? await read(tableAt, entries * entryBytes) : Buffer.alloc(0);
  const partitions: Partition[] = [];
  for (
    let offset = 0;
    offset + entryBytes <= table.length && offset < MAX_PARTITIONS * entryBytes;
    offset += entryBytes
  ) {
    const start = Number(table.readBigUInt64LE(offset + 32)) * sectorSize;
    const end = (Number(table.readBigUInt64LE(offset + 40)) + 1) * sectorSize;
    if (start > 0 && end > start) partitions.push({ number: offset / entryBytes + 1, start, size: end - start });
  }
  return { sectorSize, partitions, problem: crc32(table) === header.readUInt32LE(88) ? null : DAMAGED };
}

/** The copy at the disk's end stands in for a damaged one. */
async function readGpt(read: ReadAt, size: number): Promise<PartitionTable | null> {
  let damaged: PartitionTable | null = null;
  for (const isCopy of [false, true]) {
    for (const sectorSize of [512, 4096]) {
      const table = await readGptAt(
        read,
        size,
        sectorSize,
        isCopy ? size - (size % sectorSize) - sectorSize : sectorSize,
      );
      if (table && !table.problem) return table;
      damaged ??= table;
    }
  }
  return damaged;
}

/** The four entries of a boot record, in sectors, or null if it is none. */
function entriesOf(record: Buffer): { type: number; start: number; sectors: number }[] | null {
  if (record.length < 512 || record.readUInt16LE(510) !== 0xaa55) return null;
  const offsets = [446, 462, 478, 494];
  // A file system's boot sector has code in their place.
  if (offsets.some((at) => record.readUInt8(at) & 0x7f)) return null;
  return offsets.map((at) => ({
    type: record.readUInt8(at + 4),
    start: record.readUInt32LE(at + 8),
    sectors: record.readUInt32LE(at + 12),
  }));
}

/** Each record of the chain has one partition, counted from itself, and a link, counted from the first. */
async function readLogical(read: ReadAt, table: PartitionTable, first: number): Promise<void> {
  const { sectorSize, partitions } = table;
  const visited = new Set<number>();
  for (let at = first, number = 5; ;) {
    if (visited.has(at) || visited.size >= MAX_PARTITIONS)
      return void (table.problem = 'has a partition table that runs in a loop');
    visited.add(at);
    const [own, link] = entriesOf(await read(at * sectorSize, 512)) ?? [];
    if (!own || !link) return void (table.problem = DAMAGED);
    if (own.sectors > 0)
      partitions.push({ number: number++, start: (at + own.start) * sectorSize, size: own.sectors * sectorSize });
    if (!EXTENDED_TYPES.includes(link.type)) return;
    at = first + link.start;
  }
}

/** `sectorSize` is the disk's own. An MBR does not say which it was written for. */
export async function readPartitionTable(read: ReadAt, size: number, sectorSize = 512): Promise<PartitionTable | null> {
  const entries = entriesOf(await read(0, 512))?.map((entry, at) => ({ ...entry, number: at + 1 }));
  const used = entries?.filter(({ type, start, sectors }) => type !== 0 && start > 0 && sectors > 0) ?? [];
  const isProtective = used.some(({ type }) => type === PROTECTIVE_TYPE);
  const hasFirstHeader = (await read(0, 8192)).includes('EFI PART');
  if (isProtective || (used.length === 0 && hasFirstHeader))
    return (await readGpt(read, size)) ?? (isProtective ? { sectorSize, partitions: [], problem: DAMAGED } : null);
  if (used.length === 0) return null;

  const table: PartitionTable = { sectorSize, partitions: [], problem: null };
  for (const { type, number, start, sectors } of used) {
    if (EXTENDED_TYPES.includes(type)) await readLogical(read, table, start);
    else table.partitions.push({ number, start: start * sectorSize, size: sectors * sectorSize });
  }
  return table;
}
