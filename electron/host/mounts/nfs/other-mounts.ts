import { macTool, system } from '../../../platform/system';
import { runOnHost } from '../../exec';
import type { Helper } from '../../helper/client';
import type { NfsMount } from './linux';
import { mountArguments, unmountOnMac } from './mac';

// NFS mounts that no transport of a running service looks after.

/** Mounts a server that is not ours, such as a container's. Nothing guards that mount, so a Mac gives it ten minutes. */
export async function mountOtherServer(helper: Helper, port: number, { exported, path }: NfsMount): Promise<void> {
  if (system.tools === 'mac')
    await runOnHost(macTool('/sbin/mount_nfs'), mountArguments({ port }, exported, path, 600));
  else await helper.run('mount', `${port}`, exported, path);
}

export const unmountNfs = (helper: Helper, path: string, force: boolean): Promise<void> =>
  system.tools === 'mac'
    ? unmountOnMac({ helper, run: runOnHost }, path, force)
    : helper.run('unmount', path, force ? 'force' : 'gently');
