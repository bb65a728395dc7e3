import { Option, type Command } from 'commander';
import { defaultSchedule } from '../../common/snapshots/retention';
import { PERIODS, type Extras, type Keep, type Schedule } from '../../contract/schedules';
import { ask } from '../connect';
import { printJson, printTable } from '../output';
import { addExtraOptions, jsonOption, wholeNumber } from './options';

type ScheduleOptions = Partial<
  Keep & Extras & Pick<Schedule, 'recursive' | 'scrub' | 'skipUnchanged'> & { thinAbove: number }
>;

/** What is not given stays as it was, also in a schedule that was off. A new schedule with no counts gets the default ones. */
async function setSchedule(dataset: string, options: ScheduleOptions): Promise<void> {
  const given = PERIODS.filter((period) => options[period] !== undefined);
  const counts = (valueOf: (period: keyof Keep) => number): Keep =>
    Object.fromEntries(PERIODS.map((period) => [period, valueOf(period)])) as Keep;
  const fresh: Schedule = { ...defaultSchedule(dataset), recursive: false, scrub: 'off' };
  if (given.length > 0 || options.scrub) fresh.keep = counts(() => 0);
  const earlier = (await ask('schedule.list', { includeOff: true })).find((each) => each.dataset === dataset) ?? fresh;
  await ask('schedule.set', {
    dataset,
    keep: counts((period) => options[period] ?? earlier.keep[period]),
    recursive: options.recursive ?? earlier.recursive,
    scrub: options.scrub ?? earlier.scrub,
    thinAbove: (options.thinAbove ?? earlier.thinAbove) || null,
    skipUnchanged: options.skipUnchanged,
    exclude: options.exclude,
    before: options.before,
    after: options.after,
  });
}

async function listSchedules({ json }: { json?: true }): Promise<void> {
  const all = await ask('schedule.list', { includeOff: true });
  const schedules = all.filter(({ off }) => !off);
  if (json) return printJson(schedules);
  printTable(
    ['DATASET', ...PERIODS.map((period) => period.toUpperCase()), 'RECURSIVE', 'SCRUB', 'THIN'],
    schedules.map(({ dataset, keep, recursive, scrub, thinAbove }) => [
      ...[dataset, ...PERIODS.map((period) => `${keep[period]}`)],
      ...[recursive ? 'yes' : 'no', scrub, thinAbove ? `${thinAbove}%` : '-'],
    ]),
  );
  for (const { dataset } of all.filter(({ off }) => off))
    console.error(`The schedule of ${dataset} is switched off. "poolbar schedule set" switches it on again.`);
}

async function runSchedules({ json }: { json?: true }): Promise<void> {
  const { done, failed } = await ask('schedule.run', {});
  if (json && failed.length > 0) process.exitCode = 1;
  if (json) return printJson({ ok: failed.length === 0, done, failed });
  for (const line of done) console.log(line);
  if (failed.length > 0) throw new Error(failed.join('\n'));
}

export function addScheduleCommands(program: Command): void {
  const schedule = program.command('schedule').description('automatic snapshots and scrubs');
  const set = schedule
    .command('set')
    .description('make or change a schedule')
    .argument('<dataset>')
    .action(setSchedule);
  for (const period of PERIODS) set.option(`--${period} <n>`, `how many ${period} snapshots to keep`, wholeNumber);
  addExtraOptions(set)
    .option('--skip-unchanged', 'take no snapshot where nothing was written')
    .option('--no-skip-unchanged', 'snapshot every dataset each time')
    .option('-r, --recursive', 'include the datasets inside it')
    .option('--no-recursive', 'leave those out again')
    .addOption(new Option('--scrub <how-often>', 'scrub its pool').choices(['weekly', 'monthly', 'off']))
    .option(
      '--thin-above <percent>',
      'remove the oldest automatic snapshots above this fill level; 0 for never',
      wholeNumber,
    );
  schedule.command('list').description('show the schedules').addOption(jsonOption()).action(listSchedules);
  schedule
    .command('remove')
    .description('remove a schedule, and keep its snapshots')
    .argument('<dataset>')
    .action(async (dataset) => void (await ask('schedule.remove', { dataset })));
  schedule.command('run').description('do what is due now').addOption(jsonOption('what was done')).action(runSchedules);
}
