import { existsSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '../../electron/common/errors';
import { FLUSH_LIBRARY } from '../../electron/platform/installation';
import { OLDEST_MACOS } from './requirements.mjs';
import { project } from './project';
import { run } from './run';

export const FLUSH_SOURCE = join(project, 'vm-assets/programs/host/flush.c');

/** The library holds both architectures, since QEMU's need not be Node's. */
const FOR_A_MAC = ['-dynamiclib', '-arch', 'arm64', '-arch', 'x86_64', `-mmacosx-version-min=${OLDEST_MACOS}.0`];

/** Compiles a Mac's flush library into the image's folder. Poolbar runs without it, and then warns. */
export function buildFlushLibrary(imageFolder: string): void {
  const library = join(imageFolder, FLUSH_LIBRARY);
  if (existsSync(library)) return;
  try {
    run('cc', [...FOR_A_MAC, '-O2', '-o', `${library}.new`, FLUSH_SOURCE]);
    renameSync(`${library}.new`, library);
  } catch (error) {
    console.error(`The flush library was not built, so a power cut could damage a pool: ${messageOf(error)}`);
    console.error('Run "xcode-select --install", and then "poolbar setup".');
  }
}
