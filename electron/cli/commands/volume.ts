import { resolve } from 'node:path';
import type { Command } from 'commander';
import { withinOrNull } from '../../common/async';
import { describePace } from '../../common/pools/health';
import { ask } from '../connect';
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

export function addVolumeCommands(program: Command): void {
  const volumes = program.command('volume').description('move a raw disk image into or out of a pool');
  volumes
    .command('import')
    .description('make a new volume of an image')
    .arguments('<file> <volume>')
    .action(async (file, volume) => {
      await withProgress(volume, ask('volume.import', { file: resolve(file), volume }));
      console.log(`Imported ${file} as ${volume}.`);
    });
  volumes
    .command('export')
    .description('write a volume, or its snapshot, to a new sparse file')
    .arguments('<volume> <file>')
    .action(async (volume, file) => {
      await withProgress(volume, ask('volume.export', { volume, file: resolve(file) }));
      console.log(`Exported ${volume} to ${file}.`);
    });
}
