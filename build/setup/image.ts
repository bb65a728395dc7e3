import { chmodSync, copyFileSync, cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { FOLDER_TOOL, hostArchitecture, imageName, type Architecture } from '../../electron/platform/installation';
import { system } from '../../electron/platform/system';
import type { Command } from './builders';
import { cached, hashInputs } from './cache';
import { buildMacPrograms } from './mac-programs';
import { asLinuxBuilder, prepareEmulation } from './linux-builder';
import { project } from './project';
import { run, runWithProgress } from './run';

const assets = join(project, 'vm-assets');

/** Names the image that these sources make, without building it. */
export const idOfImageSources = (): string => hashInputs([], [assets, import.meta.filename]);

interface Layer {
  name: string;
  title: string;
  sources?: string[];
  base?: string;
}

function buildLayer(architecture: Architecture, { name, title, sources = [], base }: Layer): Promise<string> {
  const script = (file: string): string => join(assets, 'layers', file);
  const inputs = [script('bootstrap.sh'), script(`${name}.sh`), script(`${name}.inside.sh`), ...sources];
  return cached(`${name}-${architecture}-${hashInputs([basename(base ?? '')], inputs)}`, (folder) => {
    const command: Command = ['sh', script(`${name}.sh`), architecture, folder, ...(base ? [base] : [])];
    return runWithProgress(title, asLinuxBuilder(command, folder));
  });
}

function packInitramfs(folder: string, root: string, programs: string): void {
  const staging = join(folder, 'initramfs');
  cpSync(join(root, 'boot'), staging, { recursive: true });
  cpSync(join(assets, 'guest'), staging, { recursive: true });
  cpSync(join(programs, 'guest'), join(staging, 'bin'), { recursive: true });
  const files = readdirSync(staging, { recursive: true, encoding: 'utf8' }).sort();
  for (const file of files) chmodSync(join(staging, file), 0o755);
  const pack = 'cpio --quiet -o -H newc -R 0:0 > ../initrd';
  run('sh', ['-c', pack], { cwd: staging, input: `${files.join('\n')}\n`, stdio: ['pipe', 'inherit', 'inherit'] });
  rmSync(staging, { recursive: true });
}

/** Layers are cached apart, so an edited script recompiles nothing. */
async function assemble(folder: string, architecture: Architecture, id: string): Promise<void> {
  const buildingModules = buildLayer(architecture, {
    name: architecture === hostArchitecture ? 'modules' : 'cross-modules',
    title: 'Guest image 1 of 3: compiling OpenZFS (a few minutes, once)',
    sources: [join(assets, 'kernel')],
  });
  const [modules, programs, root] = await Promise.all([
    buildingModules,
    // Beside the first layer, which begins with a minute of work for one processor.
    buildLayer(architecture, {
      name: 'programs',
      title: "Guest image 2 of 3: Poolbar's guest programs",
      sources: [join(assets, 'programs')],
    }),
    buildingModules.then((base) =>
      buildLayer(architecture, { name: 'root', title: 'Guest image 3 of 3: the root file system', base }),
    ),
  ]);
  // QEMU's arm64 loader wants a raw Image.
  const kernel = readFileSync(join(modules, 'kernel'));
  writeFileSync(join(folder, 'kernel'), kernel.readUInt16BE(0) === 0x1f8b ? gunzipSync(kernel) : kernel);
  run('ln', [join(root, 'root.erofs'), ...(architecture === 'amd64' ? [join(root, 'kernel.elf')] : []), folder]);
  const kernelVersion = / Debian (\S+) \(\d{4}-/.exec(readFileSync(join(folder, 'kernel'), 'latin1'))?.[1];
  const sources = readFileSync(join(root, 'sources.txt'), 'utf8');
  writeFileSync(join(folder, 'sources.txt'), `linux ${kernelVersion}\n${sources}`);
  for (const name of [FOLDER_TOOL.linux, 'poolbar-keeper', 'poolbar-relay'])
    copyFileSync(join(programs, name), join(folder, name));
  packInitramfs(folder, root, programs);
  const zfs = readFileSync(join(modules, 'zfs-version'), 'utf8').trim();
  writeFileSync(join(folder, 'image.json'), JSON.stringify({ id, architecture, zfs }));
}

/** Returns the folder of the guest image. */
export async function buildImage(architecture: Architecture, id = idOfImageSources()): Promise<string> {
  const image = await cached(imageName(architecture, id), async (folder) => {
    if (architecture !== hostArchitecture) prepareEmulation(architecture);
    await assemble(folder, architecture, id);
    // A container or an installer hands the image to every user.
    run('chmod', ['-R', 'a+rX', folder]);
  });
  if (!system.fsyncReachesDrive) buildMacPrograms(image);
  return image;
}

/** Returns the folder of the programs that tests run in the guest, under sanitizers. */
export const buildSanitizedPrograms = (): Promise<string> =>
  buildLayer(hostArchitecture, {
    name: 'sanitized',
    title: 'Guest programs with sanitizers',
    sources: [join(assets, 'programs')],
  });
