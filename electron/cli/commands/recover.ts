import { resolve } from 'node:path';
import type { Command } from 'commander';
import { isFileAddress } from '../../common/backups/address';
import { describeFolderRecovery, describeRecovery } from '../../common/backups/report-text';
import { pathIn } from '../absolute-path';
import { ask } from '../connect';
import { withConsent } from '../consent';
import { print, printJson } from '../output';

interface Flags {
  from?: string;
  trust?: string;
  json?: true;
}

async function recover(typed: string, destination: string, { from, trust, json }: Flags): Promise<void> {
  const copy = isFileAddress(typed) ? resolve(typed) : typed;
  const folder = pathIn(destination);
  const report = await withConsent({ trust }, (given) =>
    folder
      ? ask('backup.recoverFolder', { copy, folder, from, trust: given.trust })
      : ask('backup.recoverCopy', { copy, dataset: destination, from, trust: given.trust }),
  );
  if (!json) return print(folder ? describeFolderRecovery(report) : describeRecovery(report));
  printJson(report);
  if (!report.ok) process.exitCode = 1;
}

export function addRecoverCommand(program: Command): void {
  program
    .command('recover')
    .description('bring a backup back, with all that is inside it, as a new dataset or as plain files')
    .argument('<copy>', 'a job, a dataset, user@host:dataset or ./file')
    .argument('<destination>', 'a new dataset, or a new or empty ./folder')
    .option('--from <snapshot>', 'as it was then')
    .option('--trust <fingerprint>', 'accept this key of a host that is not yet known')
    .option('--json', 'print the report as JSON')
    .action(recover);
}
