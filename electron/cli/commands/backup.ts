import { resolve } from 'node:path';
import { createInterface } from 'node:readline/promises';
import { Option, type Command } from 'commander';
import { textOfLoss } from '../../common/backups/losses';
import { PoolbarError, toFailure } from '../../common/errors';
import { formatAge } from '../../common/format';
import { count, lines } from '../../common/text';
import { TARGET_RULES, type BackupPlan, type Consent, type TargetKeep } from '../../contract/snapshots';
import { ask } from '../connect';
import { complaintOf } from '../errors';
import { printJson, printTable } from '../output';
import { addExtraOptions, wholeNumber } from './options';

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
        ? [[message, ...lines(detail).map(textOfLoss)].join('\n'), '--force', { agreed: lines(detail) }]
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
  { recursive, dryRun, ...consent }: Consent & { recursive?: true; dryRun?: true },
): Promise<void> {
  const request = { source: absoluteIfFile(source), target: absoluteIfFile(target), recursive, dryRun };
  console.log(await withConsent(consent, (given) => ask('backup.once', { ...request, ...given })));
}

type KeepOptions = { [Rule in keyof TargetKeep as `keep${Capitalize<Rule>}`]?: number } & { keepAll?: true };

/** Undefined if no option says. Once one does, the rules that are left out keep nothing. */
function keepFrom(options: KeepOptions): BackupPlan['keep'] {
  const {
    keepLast: last,
    keepHourly: hourly,
    keepDaily: daily,
    keepWeekly: weekly,
    keepMonthly: monthly,
    keepYearly: yearly,
  } = options;
  const counts = Object.entries({ last, hourly, daily, weekly, monthly, yearly });
  const hasCounts = counts.some(([, amount]) => amount !== undefined);
  if (options.keepAll && hasCounts) throw new PoolbarError('invalid', '--keep-all goes with no other --keep option.');
  if (options.keepAll) return 'all';
  return hasCounts
    ? (Object.fromEntries(counts.map(([rule, amount]) => [rule, amount ?? 0])) as TargetKeep)
    : undefined;
}

async function add(
  source: string,
  target: string,
  options: Partial<BackupPlan> & KeepOptions & Consent & { update?: true },
): Promise<void> {
  const { name = source.replaceAll('/', '-'), trust, update, exclude, before, after } = options;
  const earlier = update && (await ask('backup.list', {})).find((job) => job.name === name);
  const { recursive = earlier?.recursive ?? false, when = earlier?.when ?? 'daily' } = options;
  const plan = { name, source, target, recursive, when, exclude, before, after, update, keep: keepFrom(options) };
  await withConsent({ trust }, (given) => ask('backup.add', { ...plan, trust: given.trust }));
  console.log(`${update ? 'Changed' : 'Added'} the backup job ${name}.`);
}

async function recover(
  copy: string,
  dataset: string,
  { from, trust }: { from?: string; trust?: string },
): Promise<void> {
  const request = { copy: absoluteIfFile(copy), dataset, from };
  console.log(await withConsent({ trust }, (given) => ask('backup.recover', { ...request, trust: given.trust })));
}

async function verify(name: string, { json }: { json?: true }): Promise<void> {
  const result = await ask('backup.verify', { name });
  const { ok, snapshot, datasets, problems, notes } = result;
  if (!ok) process.exitCode = 1;
  if (json) return printJson(result);
  if (ok)
    console.log(`The backup ${name} can be recovered: ${count(datasets, 'dataset')} read back whole at @${snapshot}.`);
  for (const note of notes) console.log(note);
  for (const problem of problems) console.error(`poolbar: ${name}: ${problem}`);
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

async function run(
  only: string | undefined,
  { dryRun, afresh, ...consent }: Consent & { dryRun?: true; afresh?: true },
): Promise<void> {
  for (const name of only ? [only] : (await ask('backup.list', {})).map((job) => job.name)) {
    await withConsent(consent, (given) => ask('backup.run', { name, dryRun, afresh, ...given })).then(
      console.log,
      (error) => {
        console.error(`poolbar: ${name}: ${complaintOf(error)}`);
        process.exitCode = 1;
      },
    );
  }
}

export function addBackupCommands(program: Command): void {
  const recursive = new Option('-r, --recursive', 'include the datasets inside it');
  const force = new Option('--force', 'roll back a target that has diverged, or move one with other data aside');
  const trust = new Option('--trust <fingerprint>', 'accept this key of a host that is not yet known');
  const dryRun = new Option('--dry-run', 'print the plan, and change nothing');
  const backup = program
    .command('backup')
    .description(
      'snapshot a dataset and copy it to a pool, user@host:dataset or ./file; or restore ./file to a new dataset',
    )
    .arguments('<source> <target>')
    .enablePositionalOptions()
    .action(once);
  for (const option of [recursive, force, trust, dryRun]) backup.addOption(option);
  const adding = backup
    .command('add')
    .description('save a job')
    .arguments('<source> <target>')
    .option('--name <name>')
    .addOption(
      new Option('--when <when>', 'when it runs (default: daily)').choices([
        'hourly',
        'daily',
        'weekly',
        'plugged-in',
        'manual',
      ]),
    )
    .addOption(recursive)
    .addOption(trust)
    .option('--update', 'change the job of this name instead; what is not given stays')
    .option('--keep-all', 'never remove a snapshot from the target')
    .action(add);
  for (const rule of TARGET_RULES)
    adding.option(
      `--keep-${rule} <n>`,
      `the target keeps so many ${rule === 'last' ? 'of the newest' : rule} snapshots`,
      wholeNumber,
    );
  addExtraOptions(adding);
  backup.command('list').description('show the jobs').option('--json').action(list);
  backup
    .command('run')
    .description('run a job now, or all')
    .argument('[name]')
    .addOption(force)
    .addOption(trust)
    .addOption(dryRun)
    .option('--afresh', 'check the copy first, and copy again what is damaged in it')
    .action(run);
  backup
    .command('remove')
    .description('remove a job, and keep its copy')
    .argument('<name>')
    .action(async (name) => void (await ask('backup.remove', { name })));
  program
    .command('recover')
    .description('bring a backup back, with all that is inside it, as a new dataset')
    .argument('<copy>', 'a job, a dataset, user@host:dataset or ./file')
    .argument('<dataset>')
    .option('--from <snapshot>', 'as it was then')
    .addOption(trust)
    .action(recover);
  program
    .command('verify')
    .description("read a job's newest copy back, and check it")
    .argument('<job>')
    .option('--json')
    .action(verify);
}
