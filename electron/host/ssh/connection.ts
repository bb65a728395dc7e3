import type { ChildProcessWithoutNullStreams } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { PoolbarError } from '../../common/errors';
import { commandLine } from '../../common/shell';
import { lines } from '../../common/text';
import { passOver } from '../../platform/log';
import { findProgram } from '../../platform/programs';
import { spawnTethered } from '../tethered';
import { sshSettingsFor, type SshSettings } from './config';
import { fetchHostKey, isKnownHost, rememberHostKey } from './known-hosts';

/** Relative to the connection's folder, since a socket's address has room for only about 100 bytes. */
const CONTROL_SOCKET = 'control';
const READY = 'poolbar-connected';
const KEPT_CHARACTERS = 4000;

const asArguments = (options: string[]): string[] => options.flatMap((option) => ['-o', option]);

/** One connection of the system's ssh to another machine, which all commands of a run share. It ends with the service. */
export class SshConnection {
  private readonly closing = new AbortController();

  private constructor(
    private readonly destination: string,
    private readonly folder: string,
    readonly settings: SshSettings,
  ) {}

  /** `trust` is the fingerprint that the user has accepted for a host that is not known yet. */
  static async open(destination: string, trust?: string): Promise<SshConnection> {
    const folder = await mkdtemp(join(tmpdir(), 'poolbar-ssh-'));
    try {
      const connection = new SshConnection(destination, folder, await sshSettingsFor(destination, folder));
      await connection.logIn(trust);
      return connection;
    } catch (error) {
      await rm(folder, { recursive: true });
      throw error;
    }
  }

  /** Gives the far user's shell one line. ssh ends with that line's status, or with 255 if it fails itself. */
  start(line: string): ChildProcessWithoutNullStreams {
    // Without a proxy that fails, ssh would log in by itself once the shared connection has gone.
    return this.ssh(['-F', '/dev/null', '-T', ...asArguments(['ProxyCommand=false', 'LogLevel=QUIET'])], line);
  }

  /** The command by which another program speaks SFTP over this connection. */
  get sftpCommand(): string[] {
    const shared = ['-F', '/dev/null', '-S', join(this.folder, CONTROL_SOCKET), '-o', 'ProxyCommand=false'];
    return [findProgram('ssh') ?? 'ssh', ...shared, '-s', 'server', 'sftp'];
  }

  async isAlive(): Promise<boolean> {
    if (this.closing.signal.aborted) return false;
    const check = this.ssh(['-F', '/dev/null', '-O', 'check']);
    return (await once(check, 'exit'))[0] === 0;
  }

  close(): void {
    this.closing.abort();
    rm(this.folder, { recursive: true, force: true }).catch(passOver(`Removing ${this.folder}`));
  }

  private ssh(args: string[], ...command: string[]): ChildProcessWithoutNullStreams {
    const argv = [findProgram('ssh') ?? 'ssh', '-S', CONTROL_SOCKET, ...args, '--', this.destination, ...command];
    return spawnTethered(argv, this.closing.signal, this.folder);
  }

  /** Starts the shared connection. Returns null once it stands, or else what ssh said. */
  private async startMaster(): Promise<string | null> {
    const { args, acceptsNewKeys } = this.settings;
    const options = [
      ...['ControlMaster=yes', 'ControlPersist=no', 'LogLevel=ERROR'],
      // ssh runs this once it has logged in and listens on its socket.
      ...['PermitLocalCommand=yes', `LocalCommand=echo ${READY}`],
      // Even where the user has switched checking off, a changed key is refused.
      `StrictHostKeyChecking=${acceptsNewKeys ? 'accept-new' : 'yes'}`,
    ];
    const master = this.ssh([...args, '-N', ...asArguments(options)]);
    let said = '';
    master.stderr.setEncoding('utf8').on('data', (text) => (said = (said + text).slice(-KEPT_CHARACTERS)));
    const ended = once(master, 'close');
    for await (const line of createInterface({ input: master.stdout })) if (line.includes(READY)) return null;
    await ended;
    return said.replaceAll('\r', '').trim();
  }

  private async logIn(trust?: string): Promise<void> {
    let said = await this.startMaster();
    if (said?.includes('Host key verification failed') && (await this.settleHostKey(said, trust)))
      said = await this.startMaster();
    if (said === null) return;
    if (/Permission denied|Too many authentication failures/.test(said)) {
      const message = `${this.destination} accepts none of your SSH keys. Add one there, or load it with ssh-add.`;
      throw new PoolbarError('refused', message, said);
    }
    const cause = (lines(said).at(-1) ?? 'it hung up').replace(/^ssh: |\.$/g, '');
    throw new PoolbarError('missing', `${this.destination} can’t be reached: ${cause}.`, said);
  }

  /** Remembers a new host's key if the user trusts it, and otherwise throws. False if a jump host's key was refused. */
  private async settleHostKey(said: string, trust?: string): Promise<boolean> {
    const { destination, settings, folder } = this;
    const { knownAs } = settings;
    const key = await fetchHostKey(destination, settings, folder);
    if (!key) return false;
    if (await isKnownHost(settings)) {
      const advice = `Someone may be posing as it. If you know why it changed, run: ${commandLine(['ssh-keygen', '-R', knownAs])}`;
      throw new PoolbarError('refused', `The host key of ${knownAs} has changed or was revoked. ${advice}`, said);
    }
    const { fingerprint } = key;
    if (trust !== fingerprint)
      throw new PoolbarError(
        'unknown-host',
        `${knownAs} is not among your known hosts. Its key is ${fingerprint}.`,
        fingerprint,
      );
    await rememberHostKey(settings, key);
    return true;
  }
}
