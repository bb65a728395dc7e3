import { spawn } from 'node:child_process';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { statfs } from 'node:fs/promises';
import type { Socket } from 'node:net';
import { relative } from 'node:path';
import { until, withinOrNull } from '../common/async';
import { messageOf, PoolbarError } from '../common/errors';
import { isWithin, lines } from '../common/text';
import type { TransportName } from '../contract/state';
import { imageFolder } from '../platform/installation';
import { passOver } from '../platform/log';
import { isAlive } from '../platform/processes';
import { findProgram } from '../platform/programs';
import type { Helper } from './helper';
import { isMounted } from './mount-table';
import { onMac, runOnHost } from './run';

export interface HostMount {
  path: string;
  guestPath: string;
  /** How it shows in the host's mount table. */
  source: string;
  /** The process that serves it on the host, if there is one. */
  pid: number | null;
}

/** One way to show a guest folder on the host. */
export interface Transport {
  readonly name: TransportName;
  /** How long the host may go on showing what it saw before. */
  readonly cacheMilliseconds: number;
  /** Null when this transport can't reach the folder. */
  sourceOf(guestPath: string): string | null;
  mount(mount: HostMount): Promise<HostMount>;
  unmount(mount: HostMount, force: boolean): Promise<void>;
}

/** What this host's sshfs needs in order to behave like a local disk. */
async function adaptTo(sshfs: string): Promise<{ env: NodeJS.ProcessEnv; options: string[] }> {
  // vm-assets/programs/no-space.c, by name and not by path: LD_PRELOAD can't hold a space.
  const preload = { LD_PRELOAD: 'no-space.so', LD_LIBRARY_PATH: imageFolder() };
  const loads = !onMac && (await runOnHost(sshfs, ['--version'], preload).catch(() => null)) !== null;
  // Newer releases refuse to read a symlink that is absolute or has "..", and older ones refuse the option.
  const containsLinks = (await runOnHost(sshfs, ['--help']).catch(messageOf)).includes('no_contain_symlinks');
  return {
    env: { ...process.env, ...(loads && preload) },
    options: containsLinks ? ['-o', 'no_contain_symlinks'] : [],
  };
}

/** sshfs on a private channel to an SFTP server in the guest: no root, no port. */
export class FuseTransport implements Transport {
  readonly name = 'fuse';
  readonly cacheMilliseconds = 100;
  private adaptation: ReturnType<typeof adaptTo> | undefined;

  constructor(
    private readonly installId: string,
    private readonly log: string,
    private readonly connect: () => Promise<Socket>,
  ) {}

  sourceOf(): string {
    return `poolbar-${this.installId}`;
  }

  async mount(mount: HostMount): Promise<HostMount> {
    const sshfs = findProgram('sshfs');
    if (!sshfs) throw new PoolbarError('missing', 'sshfs is not installed. "poolbar doctor" says how to get it.');
    const seconds = this.cacheMilliseconds / 1000;
    const options = [
      'passive,workaround=fstat,max_read=65536,max_write=65536',
      `dir_cache=no,entry_timeout=${seconds},attr_timeout=${seconds},fsname=${mount.source}`,
    ].join();
    const { env, options: extra } = await (this.adaptation ??= adaptTo(sshfs));
    const socket = await this.connect();
    const log = openSync(this.log, 'w', 0o600);
    const child = spawn(sshfs, ['-f', '-o', options, ...extra, `:${mount.guestPath}`, mount.path], {
      cwd: '/',
      env,
      detached: true,
      stdio: [socket, socket, log],
    });
    socket.destroy();
    closeSync(log);
    child.on('error', passOver('Starting sshfs')).unref();
    const ended = (): boolean => child.exitCode !== null || child.signalCode !== null;
    await until(async () => ended() || isMounted(mount.path, mount.source), 30_000);
    // sshfs mounts before it has reached the server, so only an answer counts.
    const answers =
      !ended() && (await withinOrNull(30_000, statfs(mount.path)).catch(passOver(`Reaching ${mount.path}`)));
    if (answers && (await isMounted(mount.path, mount.source))) return { ...mount, pid: child.pid ?? null };
    child.kill('SIGKILL');
    const cause = lines(readFileSync(this.log, 'utf8')).at(-1) ?? 'sshfs did not answer';
    throw new PoolbarError('mount', `${mount.path} could not be mounted: ${cause}`);
  }

  async unmount({ path, pid }: HostMount, force: boolean): Promise<void> {
    if (onMac) await runOnHost('/sbin/umount', force ? ['-f', path] : [path]);
    else await runOnHost(findProgram('fusermount3') ?? 'fusermount', [force ? '-uz' : '-u', '--', path]);
    if (pid === null || (await until(() => !isAlive(pid), force ? 300 : 2000))) return;
    // Its mount is gone, but a program still has a file open. It must get an error, not write on unseen.
    const command = await runOnHost('ps', ['-p', `${pid}`, '-o', 'comm=']).catch(() => '');
    if (command.includes('sshfs')) process.kill(pid, 'SIGKILL');
  }
}

/** The kernel's NFSv4 client, through the helper. */
export class NfsTransport implements Transport {
  readonly name = 'nfs';
  /** The helper's actimeo. */
  readonly cacheMilliseconds = 1000;

  constructor(
    private readonly helper: Helper,
    private readonly mountRoot: string,
    /** Null when NFS is not in use. It can still unmount what an earlier run left. */
    private readonly port: number | null,
  ) {}

  sourceOf(guestPath: string): string | null {
    if (this.port === null || !isWithin(guestPath, this.mountRoot)) return null;
    return `127.0.0.1:/${relative(this.mountRoot, guestPath)}`;
  }

  async mount(mount: HostMount): Promise<HostMount> {
    await this.helper.run('mount', `${this.port}`, mount.source.replace('127.0.0.1:', ''), mount.path);
    return mount;
  }

  unmount({ path }: HostMount, force: boolean): Promise<void> {
    return this.helper.run('unmount', path, force ? 'force' : 'gently');
  }
}
