import { createServer, type Server } from 'node:net';
import { listenAt } from '../../../platform/socket-address';
import { passOnToGuest, type Spawner } from '../../../vm/connection';

/** Serves NFS at a socket in the state folder, which no other account can enter. */
export async function serveNfsSocket(guest: Spawner, path: string): Promise<Server> {
  const server = createServer((client) => passOnToGuest(guest, client, ['connect-nfs']));
  await listenAt(server, path);
  return server;
}
