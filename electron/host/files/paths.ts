import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';

/** The path with the symlinks of its existing part resolved, which is how mount tables spell it. */
export const physicalPath = (path: string): string =>
  existsSync(path) ? realpathSync(path) : join(physicalPath(dirname(path)), basename(path));
