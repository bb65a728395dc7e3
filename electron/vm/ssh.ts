import { Duplex } from 'node:stream';
import type { Client, ExecOptions } from 'ssh2';
import { z } from 'zod';
import { toBytes } from '../common/bytes';
import type { TerminalSize } from '../contract/requests';
import { GuestSignal } from '../platform/frames';
import { passOver } from '../platform/log';
import type { Guest } from './guest';
import type { GuestProcess } from './process';

const keyPair = z.object({ private: z.string(), public: z.string() });
export const sshKeys = z.object({ host: keyPair, client: keyPair });
export type SshKeys = z.infer<typeof sshKeys>;

// ssh2 takes a while to load, and most runs of the service never need it.
export const loadSsh2 = async (): Promise<typeof import('ssh2')> => (await import('ssh2')).default;

export async function generateSshKeys(): Promise<SshKeys> {
  const { utils } = await loadSsh2();
  const generate = (): SshKeys['host'] => {
    const pair = utils.generateKeyPairSync('ed25519');
    // ssh2 writes a malformed key when it happens to begin with a zero byte.
    return utils.parseKey(pair.private) instanceof Error ? generate() : pair;
  };
  return { host: generate(), client: generate() };
}

/** Quotes for the guest's bash, byte by byte. */
const bashWord = (word: string): string => `$'${toBytes(word).toString('hex').replace(/../g, '\\x$&')}'`;

export function execOver(client: Client, command: string, options: ExecOptions = {}): Promise<GuestProcess> {
  return new Promise((resolve, reject) => {
    client.exec(command, options, (error, channel) => {
      if (error) return reject(error);
      channel.on('error', passOver('An SSH channel'));
      const exited = new Promise<number>((settle) => {
        channel.once('exit', (status: number | null, signal: keyof typeof GuestSignal) => {
          settle(status ?? 128 + (GuestSignal[signal] ?? GuestSignal.SIGTERM));
        });
        channel.once('close', () => settle(128 + GuestSignal.SIGHUP));
      });
      resolve({
        stdin: channel,
        stdout: channel,
        stderr: channel.stderr,
        exited,
        // Closing the channel hangs up on the command, which ends it.
        kill: () => channel.close(),
        resize: (columns, rows) => channel.setWindow(rows, columns, 0, 0),
      });
    });
  });
}

/** SSH into the guest, for commands that need a terminal. It runs over the agent, so no port is open. */
export class Ssh {
  private client: Promise<Client> | null = null;

  constructor(
    private readonly guest: Guest,
    private readonly keys: () => Promise<SshKeys>,
  ) {}

  /** Also serves SSH on a loopback port. */
  async listen(port: number): Promise<void> {
    await this.installKeys();
    await this.guest.run(['start-network']);
    await this.guest.run(['/usr/sbin/sshd']);
    await this.guest.forwardPort('127.0.0.1', port, 22);
  }

  async spawnOnTerminal(argv: readonly string[], { columns, rows, name }: TerminalSize): Promise<GuestProcess> {
    const client = await (this.client ??= this.connect());
    const command = `PATH=/.poolbar/bin:/usr/sbin:/usr/bin exec -- ${argv.map(bashWord).join(' ')}`;
    return execOver(client, command, { pty: { cols: columns, rows, term: name } });
  }

  private async installKeys(): Promise<SshKeys> {
    const keys = await this.keys();
    await this.guest.run(['install-ssh-keys', keys.client.public], keys.host.private);
    return keys;
  }

  private async connect(): Promise<Client> {
    const [ssh2, keys] = await Promise.all([loadSsh2(), this.installKeys()]);
    const pinned = Buffer.from(keys.host.public.split(' ')[1] ?? '', 'base64');
    const server = this.guest.spawn(['/usr/sbin/sshd', '-i']);
    server.stderr.resume();
    const client = new ssh2.Client();
    return new Promise((resolve, reject) => {
      client.once('ready', () => resolve(client)).on('error', reject);
      client.once('close', () => (this.client = null));
      client.connect({
        sock: Duplex.from({ readable: server.stdout, writable: server.stdin }),
        username: 'root',
        privateKey: keys.client.private,
        hostVerifier: (key: Buffer) => key.equals(pinned),
        readyTimeout: 60_000,
      });
    });
  }
}
