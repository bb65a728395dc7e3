import { copyFile, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Service } from '../service/service';
import { runAsRoot } from './as-root';

/** Installs the helper from a copy, since macOS keeps even root out of folders such as Downloads, where the app may be. */
async function installHelper(bundledHelper: string): Promise<void> {
  const folder = await mkdtemp(join(tmpdir(), 'poolbar-'));
  try {
    await copyFile(bundledHelper, join(folder, 'helper'));
    const install = ['/bin/sh', join(folder, 'helper'), 'install', `${process.getuid?.()}`];
    const advice = 'The helper was not installed. You can also run "poolbar helper install" in a terminal.';
    await runAsRoot(install, 'Poolbar wants to install its mount helper.', advice);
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
