import type { Socket } from 'node:net';
import { messageOf, PoolbarError } from '../../common/errors';
import { findProgram } from '../../platform/programs';
import { runOnHost } from '../exec';
import { startFuseProcess, unmountFuse } from './fuse-process';
import type { HostMount, Transport } from './transport';

/** sshfs on a private channel to an SFTP server in the guest. For macFUSE, and for a guest without shared memory. */
export class SshfsTransport implements Transport {
  readonly name = 'fuse';
  readonly cacheMilliseconds = 100;
  readonly unmount = unmountFuse;

  constructor(
    private readonly source: string,
    private readonly log: string,
    private readonly connect: () => Promise<Socket>,
  ) {}

  sourceOf(): string {
    return this.source;
  }

  async mount(mount: HostMount): Promise<HostMount> {
    const program = findProgram('sshfs');
    if (!program) throw new PoolbarError('missing', 'sshfs is not installed. "poolbar doctor" says how to get it.');
    const seconds = this.cacheMilliseconds / 1000;
    const options = [
      'passive,max_read=65536,max_write=65536',
      `dir_cache=no,entry_timeout=${seconds},attr_timeout=${seconds},fsname=${mount.source}`,
    ];
    // Newer releases refuse to read a symlink that is absolute or has "..", and older ones refuse the option.
    const help = await runOnHost(program, ['--help']).catch(messageOf);
    if (help.includes('no_contain_symlinks')) options.push('no_contain_symlinks');

    const socket = await this.connect();
    const args = ['-f', '-o', options.join(), `:${mount.guestPath}`, mount.path];
    const pid = await startFuseProcess(mount, { program, args, stdio: [socket, socket, 'log'], log: this.log });
    return { ...mount, pid };
  }
}
