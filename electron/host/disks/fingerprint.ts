import { readdir, readFile, stat } from 'node:fs/promises';
import { onMac } from '../user';

/** Text that changes when a disk or one of some files comes or goes. It reads no disk, so none is kept awake. */
export async function deviceFingerprint(files: readonly string[]): Promise<string> {
  const disks = onMac
    ? (await readdir('/dev')).filter((name) => name.startsWith('disk'))
    : [await readFile('/proc/partitions', 'utf8')];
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
