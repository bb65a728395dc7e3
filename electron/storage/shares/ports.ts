import { createServer, type Server } from 'node:net';
import { networkInterfaces } from 'node:os';
import { toBytes } from '../../common/bytes';
import { errnoOf, messageOf, PoolbarError } from '../../common/errors';
import { THIS_COMPUTER } from '../../common/network/shares';
import type { Listening, Protocol } from '../../contract/network/shares';
import type { Guest } from '../../vm/guest';

export const EVERY_ADDRESS = '0.0.0.0';
/** The address that share-network gives it in the guest. */
const NFS_SERVER = '10.0.2.16';
const USUAL_PORTS: Record<Protocol, number> = { smb: 445, nfs: 2049 };
/** For when the usual port is taken, or is only root's. */
const SPARE_PORTS: Record<Protocol, number> = { smb: 4450, nfs: 20_490 };

const portOf = ({ smbPort, nfsPort }: Listening, protocol: Protocol): number =>
  protocol === 'smb' ? smbPort : nfsPort;

/** Its errors name the cause. */
export function listenOn(server: Server, address: string, port: number): Promise<void> {
  const causes: Record<string, string> = {
    EADDRINUSE: `Port ${port} is in use by another program.`,
    EACCES: `Only root may listen on port ${port}.`,
    EADDRNOTAVAIL: `${address} is not an address of this computer.`,
  };
  return new Promise((resolve, reject) => {
    server.once('error', (error) =>
      reject(new PoolbarError('in-use', causes[errnoOf(error) ?? ''] ?? messageOf(error))),
    );
    server.listen(port, address, resolve);
  });
}

async function checkIsFree(address: string, port: number): Promise<void> {
  const probe = createServer((client) => client.destroy());
  await listenOn(probe, address, port);
  await new Promise((closed) => probe.close(closed));
}

export const defaultPort = (address: string, protocol: Protocol): Promise<number> =>
  checkIsFree(address, USUAL_PORTS[protocol]).then(
    () => USUAL_PORTS[protocol],
    () => SPARE_PORTS[protocol],
  );

/**
 * Makes QEMU forward exactly this port for NFS, or with null none. An adopted guest may have one open already. QEMU
 * keeps a client's address and its source port, by which the server decides.
 */
export async function forwardNfsPort(guest: Guest, listening: Listening | null): Promise<void> {
  const rows = (await guest.monitor('info usernet')).matchAll(/HOST_FORWARD\]\s+\d+\s+(\S+)\s+(\d+)\s+(\S+)/g);
  const open = [...rows]
    .filter(([, , , to]) => to === NFS_SERVER)
    .map(([, address = '', port]) => `${address.replace('*', EVERY_ADDRESS)}:${port}`);
  const wanted = listening && `${listening.address}:${listening.nfsPort}`;
  for (const place of open.filter((each) => each !== wanted)) await guest.monitor(`hostfwd_remove net tcp:${place}`);
  if (!listening || open.some((each) => each === wanted)) return;
  await checkIsFree(listening.address, listening.nfsPort);
  await guest.forwardPort(listening.address, listening.nfsPort, USUAL_PORTS.nfs, NFS_SERVER);
}

/** `place` is a share's name over SMB, and its path over NFS. */
export function urlOf(listening: Listening, protocol: Protocol, place: string): string {
  const outward = (): string | undefined =>
    Object.values(networkInterfaces())
      .flat()
      .find((each) => each?.family === 'IPv4' && !each.internal)?.address;
  const host = listening.address === EVERY_ADDRESS ? (outward() ?? THIS_COMPUTER) : listening.address;
  const port = portOf(listening, protocol);
  const path = toBytes(place.replace(/^\//, ''))
    .toString('latin1')
    .replace(/[^\w/.~-]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`);
  return `${protocol}://${host}${port === USUAL_PORTS[protocol] ? '' : `:${port}`}/${path}`;
}
