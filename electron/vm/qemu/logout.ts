// Keeps QEMU alive at logout and shutdown until the pools are exported. See vm-assets/programs/host/keeper.c.
import { execFile } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { commandLine, shellQuote } from '../../common/shell';
import { poolbarCommand } from '../../platform/installation';
import { stateFolder } from '../../platform/locations';
import { passOver, passOverUnlessAbsent } from '../../platform/log';
import { system } from '../../platform/system';

const SCOPE_OPTIONS = [
  '--user',
  '--scope',
  '--quiet',
  '--collect',
  '--description=Poolbar virtual machine',
  '--property=TimeoutStopSec=90',
];

/**
 * Whether we are in the scope of a desktop's app or terminal, by /proc/self/cgroup. It can end with the window, and
 * GNOME gives it five seconds to do so. A login's own scope or a service is patient enough.
 */
export const isInAppScope = (cgroups: string): boolean =>
  /\/user@\d+\.service\/.*(\.scope|\/app-[^/]*\.service)$/m.test(cgroups);

async function ownScope(): Promise<string[]> {
  const cgroups = await readFile('/proc/self/cgroup', 'utf8').catch(passOverUnlessAbsent('Reading our cgroup', ''));
  if (!isInAppScope(cgroups)) return [];
  // Newer versions would expand a dollar in a path. Older ones don't, and refuse the option.
  for (const options of [[...SCOPE_OPTIONS, '--expand-environment=no'], SCOPE_OPTIONS]) {
    const trial = promisify(execFile)('systemd-run', [...options, 'true'], { timeout: 10_000 });
    if (await trial.catch(passOver('Asking systemd for a scope'))) return ['systemd-run', ...options];
  }
  return [];
}

/** The words that go before QEMU's. Each program replaces itself with the next, so the pid is QEMU's. */
export async function wordsBeforeQemu(imageFolder: string): Promise<string[]> {
  if (!system.hasSystemd) return [];
  const stop = commandLine([...poolbarCommand(), 'stop', '--force']);
  const script = `export POOLBAR_STATE_DIR=${shellQuote(stateFolder())}; exec ${stop}`;
  return [...(await ownScope()), join(imageFolder, 'poolbar-keeper'), script];
}
