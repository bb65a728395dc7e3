import { resolve } from 'node:path';
import { createInterface } from 'node:readline/promises';
import { Option, type Command } from 'commander';
import { toFailure } from '../common/errors';
import { formatAge } from '../common/format';
import type { BackupPlan, BackupRequest } from '../contract/snapshots';
import { complaintOf } from './complain';
import { ask } from './connect';
import { printJson, printTable } from './output';

type Consent = Pick<BackupRequest, 'force' | 'trust'>;

const absoluteIfFile = (word: string): string => (/^\.{0,2}\//.test(word) ? resolve(word) : word);

/** Puts the service's questions to a person at a terminal. A script is told which flag answers them. */
async function withConsent<T>(consent: Consent, attempt: (consent: Consent) => Promise<T>): Promise<T> {
  try {
    return await attempt(consent);
  } catch (error) {
    const { code, message, detail = '' } = toFailure(error);
    if (code !== 'unknown-host' && code !== 'diverged') throw error;
    const [question, flag, answer] =
      code === 'diverged'
        ? [`${message}\n${detail}`.trim(), '--force', { force: true }]
        : [message, `--trust ${detail}`, { trust: detail }];
    if (!process.stdin.isTTY) throw new Error(`${question}\nTo go on, run it again with ${flag}`, { cause: error });
    const prompt = createInterface({ input: process.stdin, output: process.stderr });
    const agreed = (await prompt.question(`${question}\nType yes to go on: `)).trim().toLowerCase() === 'yes';
    prompt.close();
    if (!agreed) throw new Error('Stopped.', { cause: error });
    return withConsent({ ...consent, ...answer }, attempt);
  }
}

async function once(
  source: string,
  target: string,
  { recursive, ...consent }: Consent & { recursive?: true },
): Promise<void> {
  const request = { source: absoluteIfFile(source), target: absoluteIfFile(target), recursive };
  console.log(await withConsent(consent, (given) => ask('backup.once', { ...request, ...given })));
}

async function add(source: string, target: string, options: Partial<BackupPlan> & Consent): Promise<void> {
  const { name = source.replaceAll('/', '-'), recursive = false, when = 'daily', trust } = options;
  await withConsent({ trust }, (given) =>
    ask('backup.add', { name, source, target, recursive, when, trust: given.trust }),
  );
  console.log(`Added the backup job ${name}.`);
}

async function list({ json }: { json?: true }): Promise<void> {
  const jobs = await ask('backup.list', {});
  if (json) return printJson(jobs);
  printTable(
    ['NAME', 'SOURCE', 'TARGET', 'WHEN', 'LAST SUCCESS', 'LAST ERROR'],
    jobs.map((job) => [
      job.name,
      job.source,
      job.target,
      job.when,
      job.lastSuccess ? formatAge(job.lastSuccess) : 'never',
      job.lastError ?? '-',
    ]),
  );
}

async function run(only: string | undefined, consent: Consent): Promise<void> {
  for (const name of only ? [only] : (await ask('backup.list', {})).map((job) => job.name)) {
    await withConsent(consent, (given) => ask('backup.run', { name, ...given })).then(console.log, (error) => {
      console.error(`poolbar: ${name}: ${complaintOf(error)}`);
      process.exitCode = 1;
    });
  }
}

export function addBackupCommands(program: Command): void {
  const recursive = new Option('-r, --recursive', 'include the datasets inside it');
  const force = new Option('--force', 'roll back a target that has diverged, or move one with other data aside');
  const trust = new Option('--trust <fingerprint>', 'accept this key of a host that is not yet known');
  const backup = program
    .command('backup')
    .description(
      'snapshot a dataset and copy it to a pool, user@host:dataset or ./file; or restore ./file to a new dataset',
    )
    .arguments('<source> <target>')
    .enablePositionalOptions()
    .action(once);
  for (const option of [recursive, force, trust]) backup.addOption(option);
  backup
    .command('add')
    .description('save a job')
    .arguments('<source> <target>')
    .option('--name <name>')
    .addOption(
      new Option('--when <when>', 'when it runs')
        .choices(['hourly', 'daily', 'weekly', 'plugged-in', 'manual'])
        .default('daily'),
    )
    .addOption(recursive)
    .addOption(trust)
    .action(add);
  backup.command('list').description('show the jobs').option('--json').action(list);
  backup
    .command('run')
    .description('run a job now, or all')
    .argument('[name]')
    .addOption(force)
    .addOption(trust)
    .action(run);
  backup
    .command('remove')
    .description('remove a job, and keep its copy')
    .argument('<name>')
    .action(async (name) => void (await ask('backup.remove', { name })));
}
