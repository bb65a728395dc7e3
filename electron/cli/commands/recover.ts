import type { Command } from 'commander';
import { describeFolderRecovery, describeRecovery } from '../../common/backups/report-text';
import type { CopyChoice } from '../../contract/backups';
import { pathIn } from '../absolute-path';
import { ask } from '../connect';
import { withConsent } from '../consent';
import { print, printJson } from '../output';
import { withPassphrase } from './passphrase';
import { addStoreOptions, wholeAddress } from './addresses';

interface Flags extends Omit<CopyChoice, 'copy'> {
  from?: string;
  json?: true;
}

async function recover(typed: string, destination: string, { json, ...flags }: Flags): Promise<void> {
  const request = { ...flags, copy: wholeAddress(typed) };
  const folder = pathIn(destination);
  const report = await withConsent({ trust: flags.trust }, ({ trust }) =>
    folder
      ? ask('backup.recoverFolder', { ...request, folder, trust })
      : withPassphrase((passphrase) =>
          ask('backup.recoverCopy', { ...request, dataset: destination, trust, passphrase }),
        ),
  );
  if (!json) return print(folder ? describeFolderRecovery(report) : describeRecovery(report));
  printJson(report);
  if (!report.ok) process.exitCode = 1;
}

export function addRecoverCommand(program: Command): void {
  addStoreOptions(program.command('recover'))
    .description('bring a backup back, with all that is inside it, as a new dataset or as plain files')
    .argument('<copy>', 'a job, a dataset, user@host:dataset, restic://REPOSITORY or ./file')
    .argument('<destination>', 'a new dataset, or a new or empty ./folder')
    .option('--from <snapshot>', 'as it was then: a snapshot’s name, or a time such as yesterday')
    .option('--of <source>', 'the folder or dataset that is meant, where a repository holds several')
    .option('--trust <fingerprint>', 'accept this key of a host that is not yet known')
    .option('--json', 'print the report as JSON')
    .action(recover);
}
