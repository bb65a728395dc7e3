import { createServer, type Server, type Socket } from 'node:net';
import { logError } from '../../platform/log';
import { passOnToGuest } from '../../vm/connection';
import type { Guest } from '../../vm/guest';
import { listenOn } from './ports';

/** Each takes one of the agent's 256 commands, which the service needs too. */
const MAX_CLIENTS = 64;
const FIRST_WORD_MS = 30_000;
const KEEP_ALIVE_MS = 60_000;

/** Carries SMB to Samba through the agent. QEMU's network would cut it into packets, each of which costs the guest. */
export class SmbPort {
  private server: Server | null = null;
  private readonly clients = new Set<Socket>();

  constructor(private readonly guest: Guest) {
    void guest.qmp.closed.then(() => this.close());
  }

  /** The clients that are connected stay. */
  async open(address: string, port: number): Promise<void> {
    this.server?.close();
    const options = { noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS };
    this.server = createServer(options, (client) => this.admit(client));
    this.server.maxConnections = MAX_CLIENTS;
    await listenOn(this.server, address, port);
    this.server.on('error', logError);
  }

  close(): void {
    this.server?.close();
    this.server = null;
    for (const client of this.clients) client.destroy();
  }

  private admit(client: Socket): void {
    this.clients.add(client.once('close', () => this.clients.delete(client)));
    client.setTimeout(FIRST_WORD_MS, () => client.destroy()).once('data', () => client.setTimeout(0));
    passOnToGuest(this.guest, client, ['connect-smb', client.remoteAddress ?? '']);
  }
}
