// ZFS partitions and labels a new device first, and only then decides whether to take it. A refusal leaves all that
// behind. So the places where it writes are read beforehand, and written back if no pool took the device.
import { open } from 'node:fs/promises';
import { PoolbarError } from '../../common/errors';
import { withReader } from '../../host/files/io';
import type { Label } from '../../zfs/formats/label';
import type { Candidate, Candidates } from './candidates';

/** Holds the two labels at either end of a device. */
const MIB = 1 << 20;
/** On a whole disk ZFS starts its partition at this sector, and ends it at a multiple of it. */
const ALIGNMENT_SECTORS = 2048;
/** The small partition that ZFS puts behind its own. */
const RESERVED_SECTORS = 16_384;

export interface SavedLabelAreas {
  before: Candidate;
  areas: { offset: number; bytes: Buffer }[];
}

/** The start and end of each place where ZFS may put a label or a partition table. */
function labelAreas({ size: bytes, sectorSize, isDevice }: Candidate['source']): [number, number][] {
  const size = bytes - (bytes % sectorSize);
  const alignment = isDevice ? ALIGNMENT_SECTORS * sectorSize : 0;
  const reserved = size - RESERVED_SECTORS * sectorSize;
  const areas: [number, number][] = [
    [0, alignment + MIB],
    [size - MIB, size],
  ];
  if (isDevice) areas.push([reserved - alignment - MIB, reserved]);
  return areas.filter(([, end]) => end > 0).map(([start, end]) => [Math.max(0, start), Math.min(size, end)]);
}

export function saveLabelAreas(before: Candidate): Promise<SavedLabelAreas> {
  return withReader(before.source.path, async (read) => {
    const areas: SavedLabelAreas['areas'] = [];
    for (const [offset, end] of labelAreas(before.source))
      areas.push({ offset, bytes: await read(offset, end - offset) });
    return { before, areas };
  });
}

/**
 * Whether every label on a device comes from the refused command. One that was there before, or that a pool has
 * written to since, is never touched. A spare's or cache device's label has no transaction to judge by.
 */
export const hasOnlyRefusedLabels = (before: readonly Label[], now: readonly Label[]): boolean =>
  now.every(
    ({ guid, state, isProvisional }) =>
      !before.some((earlier) => earlier.guid === guid) && (isProvisional || state === 'spare' || state === 'cache'),
  );

/** Writes back what has changed. Only for a device that no pool took, and that the guest has let go of. */
export async function restoreLabelAreas(candidates: Candidates, { before, areas }: SavedLabelAreas): Promise<void> {
  const { source, labels } = await candidates.inspect(before.path);
  const isSame = source.identity === before.source.identity && source.size === before.source.size;
  if (!isSame || !hasOnlyRefusedLabels(before.labels, labels)) return;
  const changed: SavedLabelAreas['areas'] = [];
  await withReader(source.path, async (read) => {
    for (const area of areas) if (!area.bytes.equals(await read(area.offset, area.bytes.length))) changed.push(area);
  });
  if (changed.length === 0) return;
  const device = await open(source.path, 'r+');
  try {
    for (const { offset, bytes } of changed) {
      const { bytesWritten } = await device.write(bytes, 0, bytes.length, offset);
      if (bytesWritten < bytes.length) throw new PoolbarError('limit', `${before.path} is on a full disk.`);
    }
    await device.sync();
  } finally {
    await device.close();
  }
}
