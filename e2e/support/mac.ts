import { execFileSync } from 'node:child_process';
import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { FLUSH_SOURCE } from '../../build/setup/mac-programs';
import { FLUSH_LIBRARY } from '../../electron/platform/installation';

// Stand-ins for a Mac's programs, whose output follows their manuals. They are no run on a Mac.

const compile = (source, library) =>
  execFileSync('cc', ['-shared', '-fPIC', '-O2', '-Wall', '-Werror', '-o', library, source]);

/** Fills a folder with the stand-ins, and with the Linux twin of the flush library. */
export function stageMacTools(folder) {
  cpSync(join(import.meta.dirname, 'mac'), folder, { recursive: true });
  compile(FLUSH_SOURCE, join(folder, FLUSH_LIBRARY));
  compile(join(folder, 'mac-kernel.c'), join(folder, 'mac-kernel.so'));
}

/** The variables that give Linux the Mac's row of the platform table. */
export const macVariables = (folder) => ({ POOLBAR_MAC_TOOLS: folder, LD_PRELOAD: join(folder, 'mac-kernel.so') });

/** Gives an install the Mac's row. Nothing is mounted, since this computer may have no NFS client. */
export function giveMacRow(install) {
  const folder = join(install.folder, 'mac');
  stageMacTools(folder);
  Object.assign(install.env, macVariables(folder), { POOLBAR_MOUNTS: 'none' });
  return install;
}

/** Writes a stand-in that notes its arguments in the file `calls` beside it, and then runs `script`. */
export function noteCallsOf(folder, program, script = '') {
  const note = `echo "${program} $*" >> "\${0%/*}/calls"`;
  writeFileSync(join(folder, program), `#!/bin/sh\n${note}\n${script}\n`, { mode: 0o755 });
}
