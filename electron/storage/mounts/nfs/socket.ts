import { createServer, type Server, type Socket } from 'node:net';
import { text } from 'node:stream/consumers';
import { log, logError, passOver } from '../../../platform/log';
import { listenAt } from '../../../platform/socket-address';
import type { Agent } from '../../../vm/agent';

type Spawner = Pick<Agent, 'spawn'>;

async function passOn(guest: Spawner, client: Socket): Promise<void> {
  const { stdin, stdout, stderr, exited } = guest.spawn(['connect-nfs']);
  client.once('close', () => {
    stdin.end();
    stdout.unpipe(client).resume();
  });
  client.pipe(stdin, { end: false });
  stdout.pipe(client);
  const [status, complaint] = await Promise.all([exited, text(stderr)]);
  if (status !== 0) log(`The guest's NFS server could not be reached: ${complaint.trim()}`);
}

/** Serves NFS at a socket in the state folder, which no other account can enter. A silent client costs the guest nothing. */
export async function serveNfsSocket(guest: Spawner, path: string): Promise<Server> {
  const server = createServer((client) => {
    client.on('error', passOver('Talking to an NFS client')).once('data', (first) => {
      client.pause().unshift(first);
      passOn(guest, client).catch((error) => {
        logError(error);
        client.destroy();
      });
    });
  });
  await listenAt(server, path);
  return server;
}
