import { readdir, stat } from 'node:fs/promises';
import { system } from '../../platform/system';
import { readKernelTable } from '../kernel-tables';

/** Text that changes when a disk or one of some files comes or goes. It reads no disk, so none is kept awake. */
export async function deviceFingerprint(files: readonly string[]): Promise<string> {
  const disks = system.hasProc
    ? [readKernelTable('partitions')]
    : (await readdir('/dev')).filter((name) => name.startsWith('disk'));
  const present = await Promise.all(
    files.map((path) =>
      stat(path).then(
        ({ ino }) => `${path} ${ino}`,
        () => '',
      ),
    ),
  );
  return [...disks, ...present].join();
}
