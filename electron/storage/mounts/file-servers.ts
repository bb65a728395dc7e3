import { PoolbarError } from '../../common/errors';
import { poolOf } from '../../common/zfs-names';
import type { ServedFolder } from '../../host/mounts/relay-transport';
import { userId } from '../../host/user';
import { passOver } from '../../platform/log';
import type { Guest } from '../../vm/guest';
import { ANY_FAILURE } from '../../vm/process';
import { newNonce, regionOfSlot, type SharedMemory } from '../../vm/shared-memory';
import type { HostMounts } from './host-mounts';

const MEMORY_IN_USE = 16;

/** Starts the guest's file server for one mount. */
export async function serveFolder(
  guest: Guest,
  memory: SharedMemory,
  guestPath: string,
  audience: 'shared' | 'private' | 'task',
): Promise<ServedFolder> {
  for (let firstSlot = 0; ;) {
    const { slot, name, socket } = await guest.openChannel(firstSlot);
    const { firstUnit, units, maxTransfer } = regionOfSlot(slot);
    const nonce = newNonce();
    const access = [`${userId}`, audience];
    const region = [`${firstUnit}`, `${units}`, `${maxTransfer}`, nonce];
    try {
      const { status, stderr } = await guest.attempt(
        ['serve-folder', name, guestPath, ...access, ...region],
        ANY_FAILURE,
      );
      if (status === 0)
        return {
          server: name,
          socket,
          maxTransfer,
          memory: memory.descriptor,
          unitOffsets: memory.locate(nonce, units),
        };
      if (status !== MEMORY_IN_USE) throw new PoolbarError('mount', `${guestPath} could not be served.`, stderr);
    } catch (error) {
      socket.destroy();
      throw error;
    }
    // The slot's last server is still ending, or waits on a suspended pool.
    socket.destroy();
    firstSlot = slot + 1;
  }
}

/** Gives orders to the file servers of the host's mounts. vm-assets/programs/guest/file-server/invalidate/control.h explains them. */
export class FileServers {
  constructor(
    private readonly guest: Guest,
    private readonly host: HostMounts,
    /** The server of such a pool may not answer, and nothing in it can have changed. */
    private readonly isSuspended: (pool: string) => boolean,
  ) {}

  async release(): Promise<void> {
    // If one still holds a dataset, ZFS says that it is busy.
    await this.tell('release').catch(passOver('Asking the file servers to let go'));
  }

  /** `rewritten` names a dataset that changed without file events, with those inside it, or with "" all. */
  showChanges(rewritten?: string): Promise<void> {
    return rewritten === undefined ? this.tell('catch-up') : this.tell('reread', rewritten);
  }

  private async tell(verb: 'release' | 'catch-up' | 'reread', dataset = ''): Promise<void> {
    const answering = this.host.active.filter((mount) => !this.isSuspended(poolOf(mount.dataset)));
    const servers = answering.flatMap(({ server }) => server ?? []);
    if (servers.length > 0) await this.guest.run(['tell-servers', verb, dataset, ...servers]);
  }
}
