import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { run } from '../../build/setup/run';
import { cacheFolder } from '../../electron/platform/locations';

/** Installs a conda-forge package that Debian lacks, such as "zig=0.15", once. Returns its prefix. */
export function condaPackage(specification) {
  // A prefix is written into its files, so it can't be built under another name.
  const prefix = join(cacheFolder(), `conda-${specification.replace('=', '-')}`);
  if (!existsSync(join(prefix, 'conda-meta/history')))
    run('micromamba', ['create', '--quiet', '--yes', '--prefix', prefix, '--channel', 'conda-forge', specification]);
  return prefix;
}
