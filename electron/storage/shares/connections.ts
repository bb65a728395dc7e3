import { THIS_COMPUTER } from '../../common/network/shares';
import { lines } from '../../common/text';
import type { ShareClient } from '../../contract/network/shares';
import type { Runner } from '../../vm/process';
import { admits, LOOPBACK_IN_GUEST, parseNfsAccess } from '../../zfs/shares/nfs-access';
import type { PlannedShare } from '../../zfs/shares/plan';
import { parseSmbSessions } from '../../zfs/shares/samba';

/** One client's use of one share. */
export interface Connection {
  share: PlannedShare;
  client: ShareClient;
  /** Samba's process for it, or the NFS server's number for the client. */
  id: string;
  /**
   * `holding` keeps the dataset busy, as an SMB client does by being there. An NFS client with no file open is `idle`,
   * and one that has left its files open and gone is `lapsed`.
   */
  state: 'holding' | 'idle' | 'lapsed';
}

const addressOnHost = (address: string): string => (address === LOOPBACK_IN_GUEST ? THIS_COMPUTER : address);

async function smbConnections(guest: Runner, shares: readonly PlannedShare[]): Promise<Connection[]> {
  return parseSmbSessions(await guest.run(['share-smb', 'sessions'])).flatMap(({ pid, share: name, user, address }) => {
    const share = shares.find((each) => each.name.toLowerCase() === name.toLowerCase());
    return share ? { share, client: { address, user }, id: pid, state: 'holding' as const } : [];
  });
}

/** NFS does not say what a client has mounted, so one counts for every share that admits it. */
async function nfsConnections(guest: Runner, shares: readonly PlannedShare[]): Promise<Connection[]> {
  return lines(await guest.run(['share-nfs', 'clients'])).flatMap((line) => {
    const [id = '', address = '', presence, ...held] = line.split('\t');
    const client = { address: addressOnHost(address), user: null };
    return shares.flatMap((share): Connection[] => {
      if (held.includes(share.dataset))
        return [{ share, client, id, state: presence === 'lapsed' ? presence : 'holding' }];
      return presence === 'connected' && admits(parseNfsAccess(share.options), address)
        ? [{ share, client, id, state: 'idle' }]
        : [];
    });
  });
}

/** `shares` are served now, or were until a moment ago. */
export async function readConnections(guest: Runner, shares: readonly PlannedShare[]): Promise<Connection[]> {
  const smb = shares.filter(({ protocol }) => protocol === 'smb');
  const nfs = shares.filter(({ protocol }) => protocol === 'nfs');
  const found = await Promise.all([
    smb.length > 0 ? smbConnections(guest, smb) : [],
    nfs.length > 0 ? nfsConnections(guest, nfs) : [],
  ]);
  return found.flat();
}

/** Makes the servers close the files of these connections. A client may connect again to what is still shared. */
export async function disconnect(guest: Runner, connections: readonly Connection[]): Promise<void> {
  const idsOver = (over: string): string[] => [
    ...new Set(connections.flatMap(({ share, id, state }) => (share.protocol === over && state !== 'idle' ? id : []))),
  ];
  if (idsOver('smb').length > 0) await guest.run(['share-smb', 'disconnect', ...idsOver('smb')]);
  if (idsOver('nfs').length > 0) await guest.run(['share-nfs', 'expire', ...idsOver('nfs')]);
}
