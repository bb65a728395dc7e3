import { cp, mkdir, readFile, rename, rm } from 'node:fs/promises';
import { dirname, join, relative } from 'node:path';
import { app, dialog } from 'electron';
import { ifMissing } from '../../common/errors';
import { isWithin } from '../../common/text';
import { bundled } from '../../platform/installation';
import { unpackedAppFolder } from '../../platform/locations';
import { missingPermission, withSandbox } from '../../platform/sandbox';
import { runAsRoot } from '../as-root';

/** Returns false if the user would rather quit. */
async function allowSandboxOf(program: string): Promise<boolean> {
  const permission = missingPermission(program);
  if (!permission) return true;
  await app.whenReady();
  const message = 'Poolbar needs an AppArmor profile';
  const buttons = ['Install…', 'Quit'];
  // eslint-disable-next-line no-restricted-syntax -- No window or service exists yet, and only Linux gets here.
  const { response } = await dialog.showMessageBox({ message, detail: permission.explanation, buttons, cancelId: 1 });
  if (response === 0) await runAsRoot(permission.command, message, 'The AppArmor profile was not installed.');
  return response === 0;
}

/**
 * An AppImage is a mount that ends with the app, has a new path each time and is closed to root. The VM, the
 * shell commands and the helper need better, so the app runs from a copy. Returns whether it is moving there.
 */
export async function leaveAppImage(): Promise<boolean> {
  const { APPDIR: mount, APPIMAGE: file } = process.env;
  if (!mount || !file || !isWithin(process.execPath, mount)) return false;
  const copy = unpackedAppFolder();
  const buildIn = (folder: string): Promise<string | null> =>
    readFile(join(folder, relative(mount, bundled('build-id'))), 'utf8').catch(ifMissing(null));
  if ((await buildIn(copy)) !== (await buildIn(mount))) {
    const [partial, replaced] = [`${copy}.new`, `${copy}.old`];
    await mkdir(dirname(copy), { recursive: true });
    for (const leftover of [partial, replaced]) await rm(leftover, { recursive: true, force: true });
    await cp(mount, partial, { recursive: true, verbatimSymlinks: true });
    await rename(copy, replaced).catch(ifMissing(undefined));
    await rename(partial, copy);
    await rm(replaced, { recursive: true, force: true });
  }
  const execPath = join(copy, relative(mount, process.execPath));
  if (await allowSandboxOf(execPath)) app.relaunch({ execPath, args: withSandbox(process.argv.slice(1)) });
  return true;
}
