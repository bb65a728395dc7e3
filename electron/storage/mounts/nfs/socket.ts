import { createServer, type Socket } from 'node:net';
import { text } from 'node:stream/consumers';
import { log, logError, passOver } from '../../../platform/log';
import { listenAt } from '../../../platform/socket-address';
import type { Guest } from '../../../vm/guest';

async function passOn(guest: Guest, client: Socket): Promise<void> {
  const { stdin, stdout, stderr, exited } = guest.spawn(['connect-nfs']);
  client.on('error', passOver('Talking to an NFS client')).once('close', () => {
    stdin.end();
    stdout.unpipe(client).resume();
  });
  client.pipe(stdin, { end: false });
  stdout.pipe(client);
  const [status, complaint] = await Promise.all([exited, text(stderr)]);
  if (status !== 0) log(`The guest's NFS server could not be reached: ${complaint.trim()}`);
}

/**
 * Serves NFS at a socket in the state folder, which no other account can enter, for as long as we have the guest.
 * A client that loses it waits, and connects again to the next owner's.
 */
export async function serveNfsSocket(guest: Guest, path: string): Promise<void> {
  const server = createServer((client) => {
    passOn(guest, client).catch((error) => {
      logError(error);
      client.destroy();
    });
  });
  await listenAt(server, path);
  void guest.qmp.closed.then(() => server.close());
}
