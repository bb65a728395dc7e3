import { existsSync, readdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '../../electron/common/errors';
import { FLUSH_LIBRARY, FOLDER_TOOL } from '../../electron/platform/installation';
import { OLDEST_MACOS } from './requirements.mjs';
import { project } from './project';
import { run } from './run';

const programs = join(project, 'vm-assets/programs');

export const FLUSH_SOURCE = join(programs, 'host/flush.c');

export const folderToolSources = (): string[] =>
  ['host/folder', 'host/folder/read', 'shared/folder'].flatMap((folder) =>
    readdirSync(join(programs, folder)).flatMap((name) => (name.endsWith('.c') ? join(programs, folder, name) : [])),
  );

/** Each holds both architectures, since QEMU's need not be Node's. */
const FOR_A_MAC = ['-arch', 'arm64', '-arch', 'x86_64', `-mmacosx-version-min=${OLDEST_MACOS}.0`, '-O2'];

function compile(output: string, words: string[], withoutIt: string): void {
  if (existsSync(output)) return;
  try {
    run('cc', [...FOR_A_MAC, '-o', `${output}.new`, ...words]);
    renameSync(`${output}.new`, output);
  } catch (error) {
    console.error(`${withoutIt}: ${messageOf(error)}`);
    console.error('Run "xcode-select --install", and then "poolbar setup".');
  }
}

/** Compiles what only a Mac can into the image's folder. Poolbar runs without these, and says what it lacks. */
export function buildMacPrograms(imageFolder: string): void {
  const unflushed = 'The flush library was not built, so a power cut could damage a pool';
  compile(join(imageFolder, FLUSH_LIBRARY), ['-dynamiclib', FLUSH_SOURCE], unflushed);
  compile(
    join(imageFolder, FOLDER_TOOL.mac),
    folderToolSources(),
    'Folders can’t be protected, since a part was not built',
  );
}
