import { open, rename, type FileHandle } from 'node:fs/promises';
import { dirname } from 'node:path';
import { PoolbarError } from '../../common/errors';
import { explained } from '../../host/files/errors';
import { flushToDrive, isTaken } from '../../host/files/io';
import { passOver } from '../../platform/log';
import type { Staging } from './staging';

const nameIsTaken = (path: string): PoolbarError =>
  new PoolbarError('refused', `${path} already exists. Choose another name.`);

export async function checkIsFree(path: string): Promise<void> {
  if (await explained(path, isTaken(path))) throw nameIsTaken(path);
}

/** The file gets its name only when it is whole and on the disk. */
export function writeWhole(staging: Staging, path: string, fill: (file: FileHandle) => Promise<void>): Promise<void> {
  return staging.run(async (stage) => {
    stage.reserve(path);
    await checkIsFree(path);
    const partial = stage.hostPath(dirname(path), 'writing');
    const file = await explained(path, open(partial, 'wx', 0o600));
    try {
      await fill(file);
      await explained(path, file.sync());
    } finally {
      await file.close();
    }
    await checkIsFree(path);
    await explained(path, rename(partial, path));
    await flushToDrive(dirname(path)).catch(passOver(`Flushing the folder of ${path}`));
  });
}
