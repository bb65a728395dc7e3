import { execFile } from 'node:child_process';
import { copyFile, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PoolbarError } from '../common/errors';
import { commandLine } from '../common/text';
import type { Service } from '../service/service';

/** Runs a command as root, behind the system's own password prompt. */
function runAsRoot(command: string[], prompt: string): Promise<void> {
  // The command reaches AppleScript as an argument, never as part of the script.
  const script = [
    'on run argv',
    'do shell script (item 1 of argv) with prompt (item 2 of argv) with administrator privileges',
    'end run',
  ];
  const [program, args] =
    process.platform === 'darwin'
      ? ['/usr/bin/osascript', [...script.flatMap((line) => ['-e', line]), commandLine(command), prompt]]
      : ['pkexec', command];
  return new Promise((resolve, reject) => {
    execFile(program, args, (error, _, stderr) => {
      const advice = 'The helper was not installed. You can also run "poolbar helper install" in a terminal.';
      if (error) reject(new PoolbarError('refused', advice, stderr.trim() || error.message));
      else resolve();
    });
  });
}

/** From a copy: macOS keeps even root out of folders such as Downloads, where the app may be. */
async function installHelper(bundledHelper: string): Promise<void> {
  const folder = await mkdtemp(join(tmpdir(), 'poolbar-'));
  try {
    await copyFile(bundledHelper, join(folder, 'helper'));
    const install = ['/bin/sh', join(folder, 'helper'), 'install', `${process.getuid?.()}`];
    await runAsRoot(install, 'Poolbar wants to install its mount helper.');
  } finally {
    await rm(folder, { recursive: true });
  }
}

export async function setHelper(
  { helper, lifeCycle }: Pick<Service, 'helper' | 'lifeCycle'>,
  installed: boolean,
): Promise<void> {
  if (installed) await installHelper(helper.bundled);
  // What the helper mounted, only the helper can unmount.
  await lifeCycle.stop(false);
  if (!installed) await helper.run('uninstall');
  await lifeCycle.start();
}
