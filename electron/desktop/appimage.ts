import { existsSync } from 'node:fs';
import { cp, mkdir, readFile, rename, rm } from 'node:fs/promises';
import { dirname, join, relative } from 'node:path';
import { app } from 'electron';
import { ifMissing } from '../common/errors';
import { isWithin } from '../common/text';
import { bundled } from '../platform/installation';
import { unpackedAppFolder } from '../platform/locations';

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
    if (existsSync(copy)) await rename(copy, replaced);
    await rename(partial, copy);
    await rm(replaced, { recursive: true, force: true });
  }
  app.relaunch({ execPath: join(copy, relative(mount, process.execPath)), args: process.argv.slice(1) });
  return true;
}
