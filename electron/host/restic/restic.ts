import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { sshDestinationOf } from '../../common/backups/repository';
import { formatDuration } from '../../common/format';
import type { StoreAccess } from '../../contract/backups';
import { stateFolder } from '../../platform/locations';
import { passOver } from '../../platform/log';
import { system } from '../../platform/system';
import { stallSeconds } from '../../platform/variables';
import { SshConnection } from '../ssh/connection';
import { spawnTethered } from '../tethered';
import { readCredentials, type Credentials } from './credentials';
import { explainRestic, ResticError } from './errors';
import { findRestic, isAtLeast, resticVersion } from './program';
import { Watch } from './watch';

const LOOK_MS = 1000;
/** restic takes its lock away when it is interrupted, and is killed if that takes longer. */
const CLEAN_UP_MS = 3000;
const KEPT_CHARACTERS = 20_000;
/** Five uploads of 16 MiB, and as many that wait. */
const KIB_IN_HAND = 10 * 16 * 1024;
const RETRY = /returned error, retrying/;
const STATUS = '{"message_type":"status"';
/** The status line of `check` and `prune`, which begins with the time that has passed. */
const TEXT_STATUS = /^\[[\d:]+\]\s*(.*)/;

export interface Invocation {
  signal?: AbortSignal;
  cwd?: string;
  /** The exit statuses besides 0 that are an answer. */
  expected?: number[];
  /** Writes its input. If this fails, restic is ended before it can take a part for the whole. */
  feed?(input: Writable): Promise<void>;
  /** Reads its output, which is otherwise returned as lines. */
  drain?(output: Readable): Promise<void>;
  onBytes?(done: number): void;
  onFraction?(done: number): void;
  /** Told why restic tries again, and told nothing once it gets on. */
  onHindrance?(text?: string): void;
}

export interface ResticOutcome {
  status: number;
  output: string[];
  stderr: string;
}

export interface ResticOptions extends StoreAccess {
  limitUpload?: number;
  trust?: string;
}

/** Runs restic on one repository. Its address, password and keys travel in the environment. */
export class Restic {
  private version: Promise<string> | undefined;

  private constructor(
    readonly repository: string,
    private readonly credentials: Credentials,
    private readonly limitUpload: number,
    private readonly connection: SshConnection | null,
  ) {}

  /** An SFTP server is logged in to once, as any other machine is. */
  static async open(repository: string, { limitUpload = 0, trust, ...access }: ResticOptions): Promise<Restic> {
    findRestic();
    const credentials = await readCredentials(access);
    const server = sshDestinationOf(repository);
    return new Restic(repository, credentials, limitUpload, server ? await SshConnection.open(server, trust) : null);
  }

  get password(): string | null {
    return this.credentials.password;
  }

  async isAtLeast(wanted: string): Promise<boolean> {
    return isAtLeast(await (this.version ??= resticVersion()), wanted);
  }

  close(): void {
    this.connection?.close();
  }

  /** A lock whose program has died is taken away. restic leaves every other. */
  async run(args: readonly string[], invocation: Invocation = {}): Promise<ResticOutcome> {
    try {
      return await this.runOnce(args, invocation);
    } catch (error) {
      if (!(error instanceof ResticError) || error.trouble !== 'locked') throw error;
      await this.runOnce(['unlock'], { signal: invocation.signal });
      return this.runOnce(args, invocation);
    }
  }

  private get options(): string[] {
    const sftp = this.connection?.sftpCommand;
    // restic's option has no quoting that holds for every path. Without it, restic logs in by itself.
    const canShare = sftp?.every((word) => /^[\w/.=+-]+$/.test(word));
    return [
      ...(sftp && canShare ? ['-o', `sftp.command=${sftp.join(' ')}`] : []),
      ...(this.limitUpload > 0 ? ['--limit-upload', `${this.limitUpload}`] : []),
    ];
  }

  private get variables(): NodeJS.ProcessEnv {
    const { variables } = this.credentials;
    return {
      ...variables,
      RESTIC_CACHE_DIR: variables.RESTIC_CACHE_DIR ?? join(stateFolder(), 'restic/cache'),
      RESTIC_REPOSITORY: this.repository,
      RESTIC_REPOSITORY_FILE: undefined,
      RESTIC_PROGRESS_FPS: '1',
    };
  }

  private async runOnce(args: readonly string[], invocation: Invocation): Promise<ResticOutcome> {
    const { signal, cwd, expected = [], feed, drain, onBytes, onFraction, onHindrance } = invocation;
    const { repository, limitUpload } = this;
    signal?.throwIfAborted();
    const tether = new AbortController();
    const child = spawnTethered([findRestic(), ...this.options, ...args], tether.signal, cwd, this.variables);
    const watch = new Watch(limitUpload > 0 && !system.hasProc ? KIB_IN_HAND / limitUpload : 0);
    const output: string[] = [];
    let stderr = '';
    let hasStatus = false;
    let failure: unknown;
    const end = (cause: unknown): void => {
      failure ??= cause;
      child.kill('SIGINT');
      setTimeout(() => tether.abort(), CLEAN_UP_MS).unref();
    };
    const cancel = (): void => end(signal?.reason);

    const readOutput = (line: string): void => {
      const status = line.startsWith(STATUS) ? JSON.parse(line) : null;
      const text = TEXT_STATUS.exec(line)?.[1];
      const done = status?.bytes_done ?? status?.bytes_restored ?? 0;
      if (watch.noteProgress(status ? `${done} ${status.files_done} ${status.total_files}` : (text ?? line)))
        onHindrance?.();
      hasStatus ||= status !== null;
      if (status) onBytes?.(done);
      else if (text === undefined) output.push(line);
      else onFraction?.(Number(/([\d.]+)%.* packs$/.exec(text)?.[1] ?? 0) / 100);
    };
    const readComplaint = (line: string): void => {
      if (stderr.length > KEPT_CHARACTERS) stderr = stderr.slice(stderr.indexOf('\n', KEPT_CHARACTERS / 2) + 1);
      stderr += `${line}\n`;
      if (!RETRY.test(line)) return;
      onHindrance?.(`${repository} did not answer as it should. Trying again…`);
      if (watch.noteRetry(line)) end(explainRestic(repository, stderr));
    };
    const look = async (): Promise<void> => {
      const written = await watch.look(child.pid ?? 0).catch(passOver('Watching restic', 0));
      if (!hasStatus && args[0] === 'restore') onBytes?.(written);
      if (!watch.hasStalled) return;
      const message = `${repository} stalled: nothing moved for ${formatDuration(stallSeconds())}. Check the network.`;
      end(new ResticError('network', 'interrupted', message, stderr));
    };

    const timer = setInterval(() => void look(), LOOK_MS);
    signal?.addEventListener('abort', cancel);
    createInterface({ input: child.stderr }).on('line', readComplaint);
    // A program that has left says why in its status.
    child.stdin.on('error', () => undefined);
    if (!feed) child.stdin.end();
    feed?.(child.stdin).then(
      () => child.stdin.end(),
      (error) => child.exitCode === null && !child.stdin.destroyed && end(error),
    );
    if (drain) child.stdout.on('data', () => watch.noteProgress(`${performance.now()}`));
    else createInterface({ input: child.stdout }).on('line', readOutput);
    const draining = drain?.(child.stdout).catch((error) => {
      end(error);
      child.stdout.destroy();
    });
    const [[status]] = await Promise.all([once(child, 'close'), draining]).finally(() => {
      clearInterval(timer);
      signal?.removeEventListener('abort', cancel);
      onHindrance?.();
    });
    if (failure) throw failure;
    if (status === 0 || expected.includes(status)) return { status, output, stderr };
    throw explainRestic(repository, stderr);
  }
}
