import { PoolbarError } from '../../common/errors';
import { commandLine } from '../../common/shell';
import { isWithin, parentOf } from '../../common/text';
import { datasetOf } from '../../common/zfs-names';

/** All that a backup may come to need on its target. Given one at a time, each would cost a failed run. */
const TARGET_PERMISSIONS =
  'canmount,create,destroy,encryption,hold,mount,promote,readonly,receive,release,rename,rollback,send,userprop';

/** A stream of several snapshots holds them while it runs. */
const SEND_PERMISSIONS = 'hold,release,send';

/** Who we are on another machine, and the copy that we work on there. */
export interface RemoteAccount {
  user: string;
  copy: string;
}

/** `zfs receive` only warns of a property that it may not set, so this is also asked after a success. */
export function missingPermission(
  account: RemoteAccount | null,
  argv: readonly string[],
  stderr: string,
): PoolbarError | null {
  if (account === null || !/permission denied/i.test(stderr)) return null;
  const named = datasetOf(argv.at(-1) ?? '');
  const dataset = isWithin(named, account.copy) ? account.copy : named;
  const words = argv[1] === 'send' ? [SEND_PERMISSIONS, dataset] : [TARGET_PERMISSIONS, parentOf(dataset) || dataset];
  return new PoolbarError(
    'refused',
    `${account.user} lacks a permission on the other machine. As root there, run: ${commandLine(['zfs', 'allow', account.user, ...words])}`,
    stderr.trim(),
  );
}
