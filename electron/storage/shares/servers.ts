import type { Listening } from '../../contract/network/shares';
import { groupId, userId } from '../../host/user';
import type { Guest } from '../../vm/guest';
import { exportLine, parseNfsAccess } from '../../zfs/shares/nfs-access';
import type { PlannedShare } from '../../zfs/shares/plan';
import { sambaFiles, type SmbUser } from '../../zfs/shares/samba';
import { disconnect, readConnections, type Connection } from './connections';
import { forwardNfsPort } from './ports';
import { SmbPort } from './smb-port';

const OWNER = { uid: userId, gid: groupId };

export interface Offer {
  listening: Listening;
  shares: readonly PlannedShare[];
  users: readonly SmbUser[];
}

/** Whether a connection was let in on terms that no longer hold. Samba reads a share's settings when a client connects. */
function isOutdated({ share, client }: Connection, before: Offer, now: Offer): boolean {
  const current = now.shares.find(({ dataset, protocol }) => dataset === share.dataset && protocol === share.protocol);
  const hashIn = ({ users }: Offer): string | undefined =>
    users.find(({ name }) => name.toLowerCase() === client.user)?.hash;
  return (
    current?.path !== share.path ||
    current.hiddenNames.some((name) => !share.hiddenNames.includes(name)) ||
    hashIn(now) !== hashIn(before)
  );
}

/** Samba and the second NFS server in the guest. Each runs only while it has a share. */
export class ShareServers {
  /** What they were last told. Null while they are stopped. */
  offer: Offer | null = null;
  private readonly told = new Map<string, string>();
  private readonly smbPort: SmbPort;

  constructor(
    private readonly guest: Guest,
    private readonly mountRoot: string,
  ) {
    this.smbPort = new SmbPort(guest);
  }

  /** `mounts` stands for the guest's mounts: moving one of them ends the NFS server. */
  async serve(offer: Offer, mounts: string): Promise<void> {
    const { guest, mountRoot, offer: before } = this;
    const smb = offer.shares.filter(({ protocol }) => protocol === 'smb');
    const nfs = offer.shares.filter(({ protocol }) => protocol === 'nfs');
    const files = sambaFiles(smb, offer.users, OWNER);
    const folders = smb.flatMap(({ name, dataset, path }) => [name, dataset, path]);
    const exports = nfs.map(({ path, options }) => exportLine(path, parseNfsAccess(options), OWNER)).join('');
    // Even with nothing shared, the guest then refuses an NFS client, and does not leave it waiting.
    await this.tell('network', '', () => guest.run(['share-network', 'run', 'true']));
    await this.tell('smb', files + folders.join('\0'), () =>
      smb.length > 0 ? guest.run(['share-smb', 'serve', ...folders], files) : guest.run(['share-smb', 'stop']),
    );
    await this.tell('nfs', exports && exports + mounts, () =>
      exports ? guest.run(['share-nfs', 'serve', mountRoot], exports) : guest.run(['share-nfs', 'stop']),
    );
    this.offer = offer;
    if (before && JSON.stringify(before) !== JSON.stringify(offer)) {
      const connections = await readConnections(guest, before.shares);
      await disconnect(
        guest,
        connections.filter((each) => isOutdated(each, before, offer)),
      );
    }
    // The ports open last, or a client that waits after a crash would be told that its files are gone.
    await this.tell('ports', JSON.stringify(offer.listening), async () => {
      await forwardNfsPort(guest, offer.listening);
      await this.smbPort.open(offer.listening.address, offer.listening.smbPort);
    });
  }

  async stop(): Promise<void> {
    this.offer = null;
    this.told.clear();
    this.smbPort.close();
    await forwardNfsPort(this.guest, null);
    await this.guest.run(['share-network', 'stop']);
  }

  private async tell(part: string, content: string, work: () => Promise<unknown>): Promise<void> {
    if (this.told.get(part) === content) return;
    this.told.delete(part);
    await work();
    this.told.set(part, content);
  }
}
