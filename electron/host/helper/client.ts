import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { PoolbarError } from '../../common/errors';
import { INSTALLED_HELPER } from '../../platform/helper';
import { passOver } from '../../platform/log';
import { runOnHost } from '../exec';
import { exists } from '../files/io';
import { groupId, userId } from '../user';

type Verb = 'make-folder' | 'remove-folder' | 'mount' | 'unmount' | 'lend' | 'take-back' | 'smart' | 'uninstall';

/** The mount helper. Root runs the bundled copy; anyone else runs the installed one through sudo. */
export class Helper {
  constructor(readonly bundled: string) {}

  async isAllowed(): Promise<boolean> {
    return (await this.version()) !== null;
  }

  /** The helper's version, or null if we may not run it. */
  async version(): Promise<number | null> {
    if (userId === 0) return Infinity;
    if (!(await exists(INSTALLED_HELPER))) return null;
    // -k ignores a password that sudo still remembers: only the rule counts.
    return runOnHost('sudo', ['-kn', INSTALLED_HELPER, 'version']).then(
      Number,
      passOver('Asking sudo for the helper', null),
    );
  }

  /** `device` is an open /dev/fuse. It goes as the helper's input, which is the one descriptor that sudo passes on. */
  async mountFuse(device: number, source: string, maxRead: number, folder: string): Promise<void> {
    const words = ['mount-fuse', source, `${maxRead}`, folder];
    const [program, ...args] =
      userId === 0 ? ['/bin/sh', this.bundled, ...words] : ['sudo', '-n', INSTALLED_HELPER, ...words];
    const env = { ...process.env, SUDO_UID: '0', SUDO_GID: `${groupId}` };
    const child = spawn(program, args, { cwd: '/', env, detached: true, stdio: [device, 'ignore', 'pipe'] });
    const [[status], complaint] = await Promise.all([once(child, 'close'), child.stderr && text(child.stderr)]);
    if (status !== 0) throw new PoolbarError('mount', `${folder} could not be mounted: ${complaint?.trim()}`);
  }

  async run(verb: Verb, ...args: string[]): Promise<void> {
    await this.outputOf(verb, ...args);
  }

  async outputOf(verb: Verb, ...args: string[]): Promise<string> {
    if (userId === 0) return runOnHost('/bin/sh', [this.bundled, verb, ...args], { SUDO_UID: '0' });
    if (await exists(INSTALLED_HELPER)) return runOnHost('sudo', ['-n', INSTALLED_HELPER, verb, ...args]);
    const advice = 'Install it in Settings, or with "poolbar helper install".';
    throw new PoolbarError('refused', `Using ${args.at(-1) ?? 'it'} needs the mount helper. ${advice}`);
  }
}
