import { lines } from '../../common/text';
import { log } from '../../platform/log';
import type { DatasetMount } from '../../zfs/mount-table';
import type { Zfs } from '../zfs';

/** In a mount namespace of its own, so that nobody else sees the mounts go. Prints the number of each that hides files. */
const LOOK_BENEATH =
  'n=0; for folder; do umount -l "$folder" && [ -n "$(ls -A "$folder" | head -c 1)" ] && echo $n; n=$((n + 1)); done; :';

/** A warning for each of some new mounts that lies over files. ZFS says nothing of those. */
export async function warningsOfHiddenFiles(zfs: Zfs, mounts: readonly DatasetMount[]): Promise<string[]> {
  if (mounts.length === 0) return [];
  const innermostFirst = mounts.toSorted((a, b) => b.path.length - a.path.length);
  const { stdout, stderr } = await zfs.attempt([
    'busybox',
    'unshare',
    '-m',
    'busybox',
    'sh',
    '-c',
    LOOK_BENEATH,
    'sh',
    ...innermostFirst.map(({ path }) => path),
  ]);
  if (stderr) log(`Looking beneath new mounts: ${stderr.trim()}`);
  return lines(stdout)
    .flatMap((number) => innermostFirst[Number(number)] ?? [])
    .map(
      ({ dataset, path }) =>
        `${dataset} now hides the files that were in ${path}. They are not lost, and show again while it is unmounted.`,
    );
}
