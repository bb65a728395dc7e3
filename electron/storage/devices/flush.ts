import { messageOf } from '../../common/errors';
import { flushMacDisk } from '../../host/disks/mac';
import { flushToDrive } from '../../host/files/io';
import type { Disk } from '../../vm/disks';

const flushOnMac = ({ path, isDevice }: Disk): Promise<void> => (isDevice ? flushMacDisk(path) : flushToDrive(path));

/** Flushes the drives' own caches, where QEMU's flush stops on a Mac. Returns a sentence for each that failed. */
export async function flushDrives(disks: readonly Disk[], flush = flushOnMac): Promise<string[]> {
  const problems: string[] = [];
  for (const disk of disks.filter(({ readOnly }) => !readOnly)) {
    try {
      await flush(disk);
    } catch (error) {
      problems.push(`${disk.path} could not be flushed to its drive, so don't unplug that yet: ${messageOf(error)}`);
    }
  }
  return problems;
}
