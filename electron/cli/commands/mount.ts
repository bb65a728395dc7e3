import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Command } from 'commander';
import { PoolbarError } from '../../common/errors';
import { ask } from '../connect';
import { printJson, printResult } from '../output';
import { jsonOption } from './options';
import { mountWithPassphrase } from './volume';

async function mount(
  first: string,
  second: string | undefined,
  third: string | undefined,
  { asRoot, json }: { asRoot?: boolean; json?: true },
): Promise<void> {
  if (second === undefined || third === undefined) {
    const folder = second && resolve(second);
    const mounting = ask('mount.dataset', { dataset: first, folder, asRoot });
    const path = await mounting.catch((error) =>
      error.code === 'passphrase' ? mountWithPassphrase(first, folder) : Promise.reject(error),
    );
    return printResult(json, { dataset: first, path }, path);
  }
  const port = /^(?:127\.0\.0\.1|localhost):(\d+)$/.exec(first)?.[1];
  if (!port)
    throw new PoolbarError('invalid', `Only a server on this computer can be mounted: 127.0.0.1:PORT, not ${first}.`);
  await ask('mount.server', { port: Number(port), pool: second, folder: resolve(third) });
  if (json) printJson({ dataset: second, path: resolve(third) });
}

async function unmount(target: string, { force }: { force?: true }): Promise<void> {
  const { pools } = await ask('service.status', {});
  const isDataset = pools.some(({ name }) => target.split('/')[0] === name) && !target.endsWith('/');
  await ask('mount.remove', {
    target: isDataset || !(/^[./]/.test(target) || existsSync(target)) ? target : resolve(target),
    force,
  });
}

export function addMountCommands(program: Command): void {
  program
    .command('units')
    .description('write systemd units that start Poolbar, load keys and mount datasets')
    .argument('<dir>')
    .addOption(jsonOption('the warnings'))
    .action(async (folder, { json }) => {
      const warnings = await ask('units.write', { folder: resolve(folder) });
      if (json) printJson({ warnings });
      else for (const warning of warnings) console.error(warning);
    });
  program
    .command('mount')
    .description('mount a dataset, the files in a volume, or a pool that a Poolbar in a container serves')
    .usage('DATASET|VOLUME[@SNAPSHOT] [DIR] | HOST:PORT POOL DIR')
    .arguments('<dataset> [dir] [server-dir]')
    .option('--as-root', "over NFS, read and write the pool as root, to reach another system's private files")
    .option('--no-as-root', 'go back to access as yourself')
    .addOption(jsonOption('the folder'))
    .action(mount);
  program
    .command('unmount')
    .alias('umount')
    .description('unmount a dataset or a folder')
    .argument('<DATASET|DIR>')
    .option('-f, --force', 'even when programs have files open')
    .action(unmount);
}
