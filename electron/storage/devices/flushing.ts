import { messageOf } from '../../common/errors';
import { flushToDrive } from '../../host/files';
import type { Disk } from '../../vm/disks';

/** Pushes backing files through their drives' own caches. Returns a sentence for each that failed. */
export async function flushBackingFiles(disks: readonly Disk[], flush = flushToDrive): Promise<string[]> {
  const problems: string[] = [];
  for (const { path } of disks.filter(({ isDevice, readOnly }) => !isDevice && !readOnly)) {
    try {
      await flush(path);
    } catch (error) {
      problems.push(`${path} could not be flushed to its drive, so don't unplug that yet: ${messageOf(error)}`);
    }
  }
  return problems;
}
