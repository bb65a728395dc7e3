import { InvalidArgumentError, type Command, type Option } from 'commander';
import { copyNameFor } from '../../common/backups/address';
import { PoolbarError } from '../../common/errors';
import { suggestionFor } from '../../common/text';
import {
  jobSettings,
  TARGET_RULES,
  TIMES,
  type BackupJob,
  type Consent,
  type JobSettings,
  type TargetKeep,
} from '../../contract/backups';
import { pathIn } from '../absolute-path';
import { ask } from '../connect';
import { withConsent } from '../consent';
import { printResult } from '../output';
import { accessIn, addRepositoryOptions, wholeAddress } from './addresses';
import { addExtraOptions, jsonOption, wholeNumber } from './options';
import { readPassphrase } from './passphrase';

type KeepOptions = { [Rule in keyof TargetKeep as `keep${Capitalize<Rule>}`]?: number } & { keepAll?: true };
type Flags = Partial<JobSettings> & KeepOptions & Consent & { update?: true; ping?: string; json?: true };

/** The retention that the options give, or undefined if none does. A rule that they leave out is as in `rest`. */
function keepFrom(options: KeepOptions, rest?: JobSettings['keep']): JobSettings['keep'] {
  const {
    keepLast: last,
    keepHourly: hourly,
    keepDaily: daily,
    keepWeekly: weekly,
    keepMonthly: monthly,
    keepYearly: yearly,
  } = options;
  const counts = { last, hourly, daily, weekly, monthly, yearly };
  const hasCounts = Object.values(counts).some((amount) => amount !== undefined);
  if (options.keepAll && hasCounts) throw new PoolbarError('invalid', '--keep-all goes with no other --keep option.');
  if (options.keepAll) return 'all';
  const amountOf = (rule: keyof TargetKeep): number => counts[rule] ?? (typeof rest === 'object' ? rest[rule] : 0);
  return hasCounts ? (Object.fromEntries(TARGET_RULES.map((rule) => [rule, amountOf(rule)])) as TargetKeep) : undefined;
}

function endsOf(from: string, to: string, name?: string): Pick<JobSettings, 'name' | 'source' | 'target'> {
  const folder = pathIn(from);
  return {
    name: name ?? (folder ? copyNameFor(folder) : from.replace(/^[^/:]*@/, '').replaceAll('/', '-')),
    source: folder ?? from,
    target: wholeAddress(to),
  };
}

function jobCalled(jobs: readonly BackupJob[], name: string | undefined): BackupJob {
  const job = jobs.find((each) => each.name === name);
  if (job) return job;
  if (name === undefined)
    throw new PoolbarError('invalid', 'Name the job, as in: poolbar backup add JOB --update --when hourly');
  throw new PoolbarError(
    'missing',
    `There is no backup job called ${name}.${suggestionFor(
      name,
      jobs.map((each) => each.name),
    )}`,
  );
}

async function add(
  first: string | undefined,
  second: string | undefined,
  options: Flags,
  command: Command,
): Promise<void> {
  const { trust, update, exclude, before, after, afterSnapshot, skipUnchanged, limitUpload, onlyOnMains, json } =
    options;
  const hasEnds = first !== undefined && second !== undefined;
  if (!hasEnds && !update)
    command.error(`error: missing required argument '${first === undefined ? 'source' : 'target'}'`);
  const jobs = update ? await ask('backup.list', {}) : [];
  const { name, source, target } = hasEnds
    ? endsOf(first, second, options.name)
    : jobCalled(jobs, options.name ?? first);
  const earlier = jobs.find((job) => job.name === name);
  const isFolder = source.startsWith('/');
  const { recursive = earlier?.recursive ?? false, when = earlier?.when ?? (isFolder ? 'hourly' : 'daily') } = options;
  const plan = {
    ...{ name, source, target, recursive, when, update, before, after, afterSnapshot, skipUnchanged },
    [isFolder ? 'patterns' : 'exclude']: exclude,
    // Scripts that spell the whole job out count on a rule that they leave out keeping nothing.
    keep: keepFrom(options, hasEnds ? undefined : earlier?.keep),
    ping: options.ping === '-' ? await readPassphrase('The heartbeat’s URL: ') : options.ping,
    ...{ ...accessIn(options), limitUpload, onlyOnMains },
  };
  await withConsent({ trust }, (given) => ask('backup.add', { ...plan, trust: given.trust }));
  printResult(json, { name }, `${update ? 'Changed' : 'Added'} the backup job ${name}.`);
}

function parseWhen(text: string): string {
  if (jobSettings.shape.when.safeParse(text).success) return text;
  throw new InvalidArgumentError(`Allowed choices are ${TIMES.join(', ')} and after:JOB.${suggestionFor(text, TIMES)}`);
}

/** `shared` are the options that a backup without a job has too. */
export function addJobCommand(backup: Command, shared: readonly Option[]): void {
  const adding = backup
    .command('add')
    .description('save a job, or change one')
    .usage('[options] <source> <target> | <job> --update [options]')
    .arguments('[source] [target]')
    .option('--name <job>', 'what the job is called (default: after its source)')
    .option('--when <when>', `${TIMES.join(', ')} or after:JOB (default: daily, and hourly for a folder)`, parseWhen)
    .option('--only-on-mains', 'do not start by itself on battery')
    .option('--no-only-on-mains', 'start on battery too');
  for (const option of shared) adding.addOption(option);
  adding
    .option('--no-recursive', 'leave out the datasets inside it')
    .option('--no-skip-unchanged', 'snapshot every dataset at each run')
    .option('--update', 'change the job of this name instead; what is not given stays')
    .option('--keep-all', 'never remove a snapshot from the target');
  for (const rule of TARGET_RULES)
    adding.option(
      `--keep-${rule} <n>`,
      `the target keeps so many ${rule === 'last' ? 'of the newest' : rule} snapshots`,
      wholeNumber,
    );
  addExtraOptions(
    addRepositoryOptions(adding),
    'a dataset with those inside it, or for a folder a pattern as in .gitignore',
  )
    .option('--after-snapshot <command>', 'run this as soon as the snapshot is taken, before the transfer')
    .option('--ping <url>', 'tell this heartbeat service of each run; with - it is read from the input')
    .addOption(jsonOption('its name'))
    .action(add);
}
