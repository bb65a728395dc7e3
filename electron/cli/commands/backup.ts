import { statSync } from 'node:fs';
import { Option, type Command } from 'commander';
import { isFileAddress } from '../../common/backups/address';
import {
  describeBackup,
  describeFileRestore,
  describePreview,
  previewOfFileRestore,
} from '../../common/backups/report-text';
import { leaderOf } from '../../common/backups/next-run';
import { describeSkipped, FAILING_REASONS } from '../../common/backups/skipped-text';
import { toBytes } from '../../common/bytes';
import { messageOf, PoolbarError, toFailure } from '../../common/errors';
import { formatAge, formatDuration, formatSize } from '../../common/format';
import { count, suggestionFor } from '../../common/text';
import type { BackupJob, Consent, JobSettings } from '../../contract/backups';
import type { BackupReport, RecoveryReport } from '../../contract/reports';
import { pathIn } from '../absolute-path';
import { ask } from '../connect';
import { withConsent } from '../consent';
import { complaintOf } from '../errors';
import { printJson, printTable } from '../output';
import { addRepositoryOptions, wholeAddress } from './addresses';
import { addJobCommand } from './backup-add';
import { collectWords, jsonOption } from './options';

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

/** A mistyped subcommand of `backup` arrives here as a source. */
async function onceOrSuggest(
  from: string,
  to: string | undefined,
  flags: Parameters<typeof once>[2],
  backup: Command,
): Promise<void> {
  const suggestion = suggestionFor(
    from,
    backup.commands.map((command) => command.name()),
  );
  if (to === undefined)
    return backup.error(
      suggestion ? `error: unknown command '${from}'.${suggestion}` : "error: missing required argument 'target'",
    );
  await once(from, to, flags).catch((error) => {
    const mayBeMistyped =
      suggestion &&
      ['missing', 'zfs'].includes(toFailure(error).code) &&
      /does not exist|no (dataset|pool)/i.test(messageOf(error));
    throw mayBeMistyped ? new Error(messageOf(error) + suggestion, { cause: error }) : error;
  });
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
  const json = jsonOption('the report');
  const backup = program
    .command('backup')
    .description(
      'copy a dataset to a pool, user@host:dataset, restic://REPOSITORY or ./file; or ./folder or user@host:dataset to a pool; or restore ./file to a new dataset',
    )
    .usage('[options] <source> <target> | <command>')
    .arguments('<source> [target]')
    .enablePositionalOptions()
    .option('--exclude <pattern>', 'leave this out of a folder, as .gitignore would; can be repeated', collectWords)
    .action(onceOrSuggest);
  for (const option of [recursive, skipUnchanged, force, trust, dryRun, json]) backup.addOption(option);
  addRepositoryOptions(backup);
  addJobCommand(backup, [recursive, skipUnchanged, trust]);
  backup.command('list').description('show the jobs').addOption(jsonOption()).action(list);
  backup
    .command('run')
    .description('run a job now, or all that are not paused')
    .argument('[job]')
    .addOption(force)
    .addOption(trust)
    .addOption(dryRun)
    .option('--afresh', 'check the copy first, and copy again what is damaged in it')
    .addOption(json)
    .action(run);
  backup.command('log').description('show a job’s last runs').argument('<job>').addOption(jsonOption()).action(showLog);
  for (const [verb, description] of Object.entries({ pause: 'stop running a job by itself', resume: 'end its pause' }))
    backup
      .command(verb)
      .description(description)
      .argument('<job>')
      .action(async (name) => void (await ask('backup.pause', { name, paused: verb === 'pause' })));
  backup
    .command('remove')
    .description('remove a job, and keep its copy')
    .argument('<job>')
    .action(async (name) => void (await ask('backup.remove', { name })));
  program
    .command('verify')
    .description("read a job's newest copy back, and check it")
    .argument('<job>')
    .addOption(jsonOption())
    .action(verify);
}
