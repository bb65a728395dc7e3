import { resolve } from 'node:path';
import type { Command } from 'commander';
import { withinOrNull } from '../../common/async';
import { describePace } from '../../common/pools/health';
import { ask } from '../connect';
import { printJson, printResult, printTable } from '../output';
import { jsonOption } from './options';
import { readPassphrase } from './passphrase';

const PROGRESS_MS = 2000;

export async function mountWithPassphrase(volume: string, folder: string | undefined): Promise<string> {
  const { path, notes } = await ask('volume.mount', {
    volume,
    folder,
    passphrase: await readPassphrase(`The LUKS passphrase of ${volume}: `),
  });
  for (const note of notes) console.error(`poolbar: ${note}`);
  return path;
}

/** Shows the work's progress in one line, on a terminal. */
async function withProgress(volume: string, work: Promise<unknown>): Promise<void> {
  const ended = work.then(
    () => true,
    () => true,
  );
  while (process.stderr.isTTY && !(await withinOrNull(PROGRESS_MS, ended))) {
    const { tasks } = await ask('service.state', {});
    const { progress } =
      tasks.find(({ subject, state }) => subject === `volume ${volume}` && state === 'running') ?? {};
    if (progress) process.stderr.write(`\r\x1b[K${describePace(progress)}`);
  }
  if (process.stderr.isTTY) process.stderr.write('\r\x1b[K');
  await work;
}

async function listAttached({ json }: { json?: true }): Promise<void> {
  const attached = await ask('volume.attached', {});
  if (json) return printJson(attached);
  printTable(
    ['VOLUME', 'FILE'],
    attached.map(({ volume, path }) => [volume, path]),
  );
}

export function addVolumeCommands(program: Command): void {
  const volumes = program.command('volume').description('use a volume as a disk, or move a raw image in or out');
  volumes
    .command('attach')
    .description('show a volume as one file, or its snapshot read-only, and print that file’s path')
    .argument('<volume>', 'VOLUME or VOLUME@SNAPSHOT')
    .addOption(jsonOption())
    .action(async (volume, { json }) => {
      const path = await ask('volume.attach', { volume });
      printResult(json, { volume, path }, path);
    });
  volumes
    .command('detach')
    .description('take that file away')
    .argument('<volume>')
    .option('-f, --force', 'even when a program has it open')
    .action(async (volume, { force }) => void (await ask('volume.detach', { volume, force })));
  volumes.command('list').description('show the attached volumes').addOption(jsonOption()).action(listAttached);
  volumes
    .command('import')
    .description('make a new volume of an image')
    .arguments('<file> <volume>')
    .addOption(jsonOption('the outcome'))
    .action(async (file, volume, { json }) => {
      const request = { file: resolve(file), volume };
      await withProgress(volume, ask('volume.import', request));
      printResult(json, request, `Imported ${file} as ${volume}.`);
    });
  volumes
    .command('export')
    .description('write a volume, or its snapshot, to a new sparse file')
    .arguments('<volume> <file>')
    .addOption(jsonOption('the outcome'))
    .action(async (volume, file, { json }) => {
      const request = { volume, file: resolve(file) };
      await withProgress(volume, ask('volume.export', request));
      printResult(json, request, `Exported ${volume} to ${file}.`);
    });
}
