import { existsSync } from 'node:fs';
import { PoolbarError } from '../common/errors';
import { INSTALLED_HELPER } from '../platform/helper';
import { passOver } from '../platform/log';
import { runOnHost, userId } from './run';

type Verb = 'make-folder' | 'remove-folder' | 'mount' | 'unmount' | 'lend' | 'take-back' | 'uninstall';

/** The mount helper. Root runs the bundled copy; anyone else runs the installed one through sudo. */
export class Helper {
  constructor(readonly bundled: string) {}

  async isAllowed(): Promise<boolean> {
    if (userId === 0) return true;
    if (!existsSync(INSTALLED_HELPER)) return false;
    // -k ignores a password that sudo still remembers: only the rule counts.
    return (
      (await runOnHost('sudo', ['-kn', INSTALLED_HELPER, 'version']).catch(
        passOver('Asking sudo for the helper', null),
      )) !== null
    );
  }

  async run(verb: Verb, ...args: string[]): Promise<void> {
    if (userId === 0) await runOnHost('/bin/sh', [this.bundled, verb, ...args], { SUDO_UID: '0' });
    else if (existsSync(INSTALLED_HELPER)) await runOnHost('sudo', ['-n', INSTALLED_HELPER, verb, ...args]);
    else {
      const advice = 'Install it in Settings, or with "poolbar helper install".';
      throw new PoolbarError('refused', `Using ${args.at(-1) ?? 'it'} needs the mount helper. ${advice}`);
    }
  }
}
