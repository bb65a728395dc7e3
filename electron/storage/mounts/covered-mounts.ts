import { lines } from '../../common/text';
import { log } from '../../platform/log';
import { ANY_FAILURE, UMOUNT_FAILURES } from '../../vm/process';
import { findCovering, isOutOfOrder, type DatasetMount } from '../../zfs/mount-table';
import { nameSome } from '../../zfs/obstacles';
import type { Zfs } from '../zfs';

/**
 * Takes a mount's folder, and the paths below it of the mounts that it covers. It sets the mount aside, moves the others
 * into it, and puts it back. Unlike unmounting, moving works while files are open.
 */
const MOVE_INSIDE = `
  folder=$1; shift
  for inner; do
    mkdir -p "$folder/$inner" || exit 1
    [ "$(realpath "$folder/$inner")" = "$folder/$inner" ] || { echo "$folder/$inner is a link" >&2; exit 1; }
  done
  # The server of NFS shares follows our mounts, and that forbids moving them. It is started again afterwards.
  [ ! -e /run/shares/nfs/pid ] || share-nfs stop
  aside=$(mktemp -d /run/aside.XXXXXX) && busybox mount -o move "$folder" "$aside" || exit 1
  status=0
  for inner; do busybox mount -o move "$folder/$inner" "$aside/$inner" || status=1; done
  busybox mount -o move "$aside" "$folder" && rmdir "$aside" && exit $status`;

/**
 * Brings back into view the mounts that a later one has covered, as a parent does when it is unlocked after its plain
 * child was mounted. A mount that has no room for them is taken off again. Returns why, by its dataset.
 */
export async function uncoverMounts(zfs: Zfs, mounts: readonly DatasetMount[]): Promise<Map<string, string>> {
  const refused = new Map<string, string>();
  if (!isOutOfOrder(mounts)) return refused;
  // Each round puts a mount one level deeper, where it may cover others in turn.
  for (let round = 0; round < mounts.length ** 2; round++) {
    const covering = findCovering(await zfs.run(['busybox', 'cat', '/proc/self/mountinfo']));
    if (!covering) break;
    const { cover, covered } = covering;
    const inner = covered.map(({ path }) => path.slice(cover.path.length + 1));
    const { status, stderr } = await zfs.attempt(['sh', '-c', MOVE_INSIDE, 'sh', cover.path, ...inner], ANY_FAILURE);
    if (status === 0) continue;
    const names = nameSome(covered.map(({ dataset }) => dataset));
    const cause = lines(stderr)[0]?.replace(/^mkdir: c/, 'c') ?? 'the guest was interrupted';
    const undone = await zfs.attempt(['/usr/bin/umount', '-R', cover.path], UMOUNT_FAILURES);
    if (undone.status !== 0) {
      log(`Unmounting ${cover.dataset}: ${undone.stderr.trim()}`);
      return refused.set(cover.dataset, `${cover.dataset} hides ${names} until it is unmounted (${cause}).`);
    }
    const advice = `Unmount ${names} first, or set another mountpoint.`;
    refused.set(cover.dataset, `${cover.dataset} is not mounted, because it would hide ${names} (${cause}). ${advice}`);
  }
  return refused;
}
