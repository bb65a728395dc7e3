import { runOnHost } from '../../exec';
import type { Helper } from '../../helper/client';
import { onMac } from '../../user';
import type { NfsMount } from './linux';
import { mountArguments, unmountOnMac } from './mac';

// NFS mounts that no transport of a running service looks after.

/** Mounts a server that is not ours, such as a container's. Nothing guards that mount, so a Mac gives it ten minutes. */
export async function mountOtherServer(helper: Helper, port: number, { exported, path }: NfsMount): Promise<void> {
  if (onMac) await runOnHost('/sbin/mount_nfs', mountArguments({ port }, exported, path, ['deadtimeout=600']));
  else await helper.run('mount', `${port}`, exported, path);
}

export const unmountNfs = (helper: Helper, path: string, force: boolean): Promise<void> =>
  onMac
    ? unmountOnMac({ helper, run: runOnHost }, path, force)
    : helper.run('unmount', path, force ? 'force' : 'gently');
