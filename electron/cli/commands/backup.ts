import { statSync } from 'node:fs';
import { InvalidArgumentError, Option, type Command } from 'commander';
import { copyNameFor, isFileAddress } from '../../common/backups/address';
import {
  describeBackup,
  describeFileRestore,
  describePreview,
  previewOfFileRestore,
} from '../../common/backups/report-text';
import { leaderOf } from '../../common/backups/next-run';
import { isRepositoryAddress } from '../../common/backups/repository';
import { describeSkipped, FAILING_REASONS } from '../../common/backups/skipped-text';
import { toBytes } from '../../common/bytes';
import { messageOf, PoolbarError } from '../../common/errors';
import { formatAge, formatDuration, formatSize } from '../../common/format';
import { count } from '../../common/text';
import {
  jobSettings,
  TARGET_RULES,
  TIMES,
  type BackupJob,
  type Consent,
  type JobSettings,
  type TargetKeep,
} from '../../contract/backups';
import type { BackupReport, RecoveryReport } from '../../contract/reports';
import { pathIn } from '../absolute-path';
import { ask } from '../connect';
import { withConsent } from '../consent';
import { complaintOf } from '../errors';
import { printJson, printTable } from '../output';
import { accessIn, addStoreOptions, wholeAddress } from './addresses';
import { addExtraOptions, collectWords, wholeNumber } from './options';

/** The status of a run that left out files which it could not read. restic has the same. */
const PARTIAL_STATUS = 3;

/** A failure outweighs a partial run. */
function noteStatus({ ok, partial, problems }: Pick<BackupReport, 'ok' | 'partial' | 'problems'>): void {
  if (partial && problems.length === 0) process.exitCode ||= PARTIAL_STATUS;
  else if (!ok) process.exitCode = 1;
}

type Flags = Consent & { dryRun?: true; json?: true };

/** Prints a report as JSON, or in the words that `describe` throws or returns. */
function printReport<R extends BackupReport | RecoveryReport>(
  report: R,
  describe: (report: R) => string,
  json?: true,
): void {
  if (json) printJson(report);
  else console.log(describe(report));
  noteStatus(report);
}

const printPreview = (plan: string[], json?: true): void =>
  json ? printJson({ plan }) : console.log(describePreview(plan));

async function once(
  from: string,
  to: string,
  {
    recursive,
    skipUnchanged,
    exclude,
    dryRun,
    json,
    passwordFile,
    envFile,
    limitUpload,
    ...consent
  }: Flags & Partial<JobSettings>,
): Promise<void> {
  const [source, target] = [pathIn(from) ?? from, wholeAddress(to)];
  const isFolder = isFileAddress(source) && statSync(toBytes(source), { throwIfNoEntry: false })?.isDirectory();
  if (exclude && !isFolder) throw new PoolbarError('invalid', `${from} is not a folder, so --exclude needs a job.`);
  if (isFileAddress(source) && !isFolder) {
    if (dryRun) return printPreview(previewOfFileRestore(source, target), json);
    return printReport(await ask('backup.recoverCopy', { copy: source, dataset: target }), describeFileRestore, json);
  }
  await withConsent(consent, async (given) => {
    const request = {
      source,
      target,
      recursive,
      skipUnchanged,
      patterns: exclude,
      passwordFile,
      envFile,
      limitUpload,
      ...given,
    };
    if (dryRun) printPreview(await ask('backup.preview', request), json);
    else printReport(await ask('backup.send', request), describeBackup, json);
  });
}

type KeepOptions = { [Rule in keyof TargetKeep as `keep${Capitalize<Rule>}`]?: number } & { keepAll?: true };

/** The retention that the options give, or undefined if none does. A rule that they leave out keeps nothing. */
function keepFrom(options: KeepOptions): JobSettings['keep'] {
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
  from: string,
  to: string,
  options: Partial<JobSettings> & KeepOptions & Consent & { update?: true },
): Promise<void> {
  const folder = pathIn(from);
  const source = folder ?? from;
  const target = isRepositoryAddress(to) ? wholeAddress(to) : to;
  const {
    name = folder ? copyNameFor(folder) : source.replace(/^[^/:]*@/, '').replaceAll('/', '-'),
    trust,
    update,
    exclude,
    before,
    after,
    skipUnchanged,
    limitUpload,
    onlyOnMains,
  } = options;
  const earlier = update && (await ask('backup.list', {})).find((job) => job.name === name);
  const { recursive = earlier?.recursive ?? false, when = earlier?.when ?? (folder ? 'hourly' : 'daily') } = options;
  const plan = {
    name,
    source,
    target,
    recursive,
    when,
    [folder ? 'patterns' : 'exclude']: exclude,
    before,
    after,
    skipUnchanged,
    update,
    keep: keepFrom(options),
    ...{ ...accessIn(options), limitUpload, onlyOnMains },
  };
  await withConsent({ trust }, (given) => ask('backup.add', { ...plan, trust: given.trust }));
  console.log(`${update ? 'Changed' : 'Added'} the backup job ${name}.`);
}

async function verify(name: string, { json }: { json?: true }): Promise<void> {
  const result = await ask('backup.verify', { name });
  const { ok, snapshot, datasets, problems, notes } = result;
  if (!ok) process.exitCode = 1;
  if (json) return printJson(result);
  if (ok)
    console.log(`The backup ${name} passed its check: ${count(datasets, 'dataset')} read back whole at @${snapshot}.`);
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
      job.paused ? 'paused' : job.when,
      job.lastSuccess ? formatAge(job.lastSuccess) : 'never',
      job.lastError ?? (job.lastFindings && describeSkipped(job.lastFindings, FAILING_REASONS)[0]) ?? '-',
    ]),
  );
}

async function showLog(name: string, { json }: { json?: true }): Promise<void> {
  const runs = await ask('backup.log', { name });
  if (json) return printJson(runs);
  printTable(
    ['STARTED', 'TOOK', 'OUTCOME', 'SENT', 'DETAIL'],
    runs.map(({ startedAt, endedAt, outcome, error, report }) => [
      formatAge(startedAt),
      formatDuration((endedAt - startedAt) / 1000),
      outcome,
      report ? formatSize(report.datasets.reduce((sum, { bytes }) => sum + bytes, 0)) : '-',
      error ?? (report?.folder && describeSkipped(report.folder, FAILING_REASONS)[0]) ?? report?.snapshot ?? '-',
    ]),
  );
}

/** The jobs that are not paused, each after the one that it follows. */
function namesInOrder(jobs: BackupJob[]): string[] {
  const depthOf = (job?: BackupJob): number => (job ? 1 + depthOf(jobs.find(({ name }) => name === leaderOf(job))) : 0);
  return jobs.toSorted((a, b) => depthOf(a) - depthOf(b)).flatMap((job) => (job.paused ? [] : job.name));
}

function parseWhen(text: string): string {
  if (jobSettings.shape.when.safeParse(text).success) return text;
  throw new InvalidArgumentError(`Allowed choices are ${TIMES.join(', ')} and after:JOB.`);
}

async function run(
  only: string | undefined,
  { dryRun, afresh, json, ...consent }: Flags & { afresh?: true },
): Promise<void> {
  const results: object[] = [];
  const runJob = async (name: string, given: Consent): Promise<void> => {
    if (dryRun) {
      const plan = await ask('backup.preview', { name, ...given });
      return json ? void results.push({ job: name, plan }) : printPreview(plan);
    }
    const report = await ask('backup.runJob', { name, afresh, alone: !only, ...given });
    if (json) results.push({ job: name, ...report });
    else console.log(describeBackup(report));
    noteStatus(report);
  };
  for (const name of only ? [only] : namesInOrder(await ask('backup.list', {}))) {
    await withConsent(consent, (given) => runJob(name, given)).catch((error) => {
      console.error(`poolbar: ${name}: ${complaintOf(error)}`);
      results.push({ job: name, ok: false, error: messageOf(error) });
      process.exitCode = 1;
    });
  }
  if (json) printJson(results);
}

export function addBackupCommands(program: Command): void {
  const recursive = new Option('-r, --recursive', 'include the datasets inside it');
  const force = new Option('--force', 'roll back a target that has diverged, or move one with other data aside');
  const trust = new Option('--trust <fingerprint>', 'accept this key of a host that is not yet known');
  const dryRun = new Option('--dry-run', 'print the plan, and change nothing');
  const skipUnchanged = new Option('--skip-unchanged', 'take no new snapshot of a child that has not changed');
  const json = new Option('--json', 'print the report as JSON');
  const backup = program
    .command('backup')
    .description(
      'copy a dataset to a pool, user@host:dataset, restic://REPOSITORY or ./file; or ./folder or user@host:dataset to a pool; or restore ./file to a new dataset',
    )
    .arguments('<source> <target>')
    .enablePositionalOptions()
    .option('--exclude <pattern>', 'leave this out of a folder, as .gitignore would; can be repeated', collectWords)
    .action(once);
  for (const option of [recursive, skipUnchanged, force, trust, dryRun, json]) backup.addOption(option);
  const adding = backup
    .command('add')
    .description('save a job')
    .arguments('<source> <target>')
    .option('--name <name>')
    .option('--when <when>', `${TIMES.join(', ')} or after:JOB (default: daily, and hourly for a folder)`, parseWhen)
    .option('--only-on-mains', 'do not start by itself on battery')
    .option('--no-only-on-mains', 'start on battery too')
    .addOption(recursive)
    .addOption(skipUnchanged)
    .option('--no-skip-unchanged', 'snapshot every dataset at each run')
    .addOption(trust)
    .option('--update', 'change the job of this name instead; what is not given stays')
    .option('--keep-all', 'never remove a snapshot from the target')
    .action(add);
  for (const command of [backup, adding])
    addStoreOptions(command).option('--limit-upload <KiB/s>', 'for a restic repository; 0 is no limit', wholeNumber);
  for (const rule of TARGET_RULES)
    adding.option(
      `--keep-${rule} <n>`,
      `the target keeps so many ${rule === 'last' ? 'of the newest' : rule} snapshots`,
      wholeNumber,
    );
  addExtraOptions(adding, 'a dataset with those inside it, or for a folder a pattern as in .gitignore');
  backup.command('list').description('show the jobs').option('--json').action(list);
  backup
    .command('run')
    .description('run a job now, or all that are not paused')
    .argument('[name]')
    .addOption(force)
    .addOption(trust)
    .addOption(dryRun)
    .option('--afresh', 'check the copy first, and copy again what is damaged in it')
    .addOption(json)
    .action(run);
  backup.command('log').description('show a job’s last runs').argument('<name>').option('--json').action(showLog);
  for (const [verb, description] of Object.entries({ pause: 'stop running a job by itself', resume: 'end its pause' }))
    backup
      .command(verb)
      .description(description)
      .argument('<name>')
      .action(async (name) => void (await ask('backup.pause', { name, paused: verb === 'pause' })));
  backup
    .command('remove')
    .description('remove a job, and keep its copy')
    .argument('<name>')
    .action(async (name) => void (await ask('backup.remove', { name })));
  program
    .command('verify')
    .description("read a job's newest copy back, and check it")
    .argument('<job>')
    .option('--json')
    .action(verify);
}
