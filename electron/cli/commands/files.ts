import { Option, type Command } from 'commander';
import { errnoOf, messageOf, toFailure } from '../../common/errors';
import { formatSize, timeStamp } from '../../common/format';
import { commandLine } from '../../common/shell';
import { count } from '../../common/text';
import { describeWriter } from '../../common/writers';
import { labelOf } from '../../common/zfs-names';
import type { Hit, Restored, SpaceRange } from '../../contract/moments';
import type { Params } from '../../contract/requests';
import { absolute } from '../absolute-path';
import { ask } from '../connect';
import { print, printError, printJson, printTable } from '../output';
import { jsonOption } from './options';
import { withPassphrase } from './passphrase';
import { wholeAddress } from './addresses';

interface LookFlags {
  in?: string;
  json?: true;
}

/** What can't be read where it is gets fetched, after its size is shown. */
async function fetching<T>(backup: string | undefined, attempt: () => Promise<T>, fetched: string[] = []): Promise<T> {
  try {
    return await attempt();
  } catch (error) {
    const { code, message, detail: part = '' } = toFailure(error);
    if (code !== 'must-fetch' || backup === undefined || fetched.includes(part)) throw error;
    printError(`poolbar: ${message}`);
    await withPassphrase((passphrase) => ask('moments.fetch', { in: backup, part, passphrase }));
    return fetching(backup, attempt, [...fetched, part]);
  }
}

async function history(path: string, { json, follow, ...flags }: LookFlags & { follow?: true }): Promise<void> {
  const { versions, locked } = await fetching(flags.in, () =>
    ask('moments.versions', { path: absolute(path), follow, in: flags.in }),
  );
  for (const dataset of locked) printError(`poolbar: ${dataset} is locked, so its versions are left out.`);
  if (json)
    return printJson(
      versions.map(({ snapshot, size, modified, path, moment }) => ({
        snapshot,
        size,
        modified,
        path,
        onlyIn: moment.onlyIn ?? undefined,
      })),
    );
  if (versions.length === 0) return printError(`No snapshot holds ${path}.`);
  const nameIn = (inSnapshot: string): string[] => (follow ? [inSnapshot.replace(/\/\.zfs\/snapshot\/[^/]+/, '')] : []);
  printTable(
    ['MODIFIED', 'SIZE', 'SNAPSHOT', ...(follow ? ['NAME'] : [])],
    versions.map((each) => [
      timeStamp(new Date(each.modified)),
      formatSize(each.size),
      each.snapshot,
      ...nameIn(each.path),
    ]),
  );
}

function printChanges({ added, replaced, removed, writers }: Restored): void {
  for (const path of added) print(`bring back  ${path}`);
  for (const path of replaced) print(`replace     ${path}`);
  for (const path of removed) print(`remove      ${path}`);
  if (added.length + replaced.length + removed.length === 0) print('Nothing would change.');
  for (const writer of writers) printError(`poolbar: ${describeWriter(writer)}`);
}

interface RestoreFlags extends LookFlags {
  from?: string;
  to?: string;
  missingOnly?: true;
  merge?: true;
  dryRun?: true;
  force?: true;
}

/** For `.catch`: a refusal because of an open file says how to overrule it. */
function adviseForce(error: unknown): never {
  if (errnoOf(error) !== 'in-use') throw error;
  throw new Error(`${messageOf(error)}\nWith --force it restores anyway.`, { cause: error });
}

async function restore(
  paths: string[],
  { from, to, missingOnly, merge, dryRun, force, json, ...flags }: RestoreFlags,
): Promise<void> {
  const mode = missingOnly ? 'missing-only' : merge ? 'merge' : 'exact';
  const request: Params<'files.restore'> = {
    paths: paths.map((path) => absolute(path)),
    from,
    in: flags.in,
    to: to && absolute(to),
    mode,
    dryRun,
    force,
  };
  const result = await fetching(flags.in, () => ask('files.restore', request)).catch(adviseForce);
  const { destinations, undo, undoId, added, skipped, notes } = result;
  if (json) {
    const { replaced, removed } = result;
    if (skipped.length > 0) process.exitCode = 1;
    return printJson({ ok: skipped.length === 0, destinations, added, replaced, removed, skipped, notes, undo });
  }
  const safety = undo ? ` What was there is in the snapshot ${undo}.` : '';
  if (dryRun) printChanges(result);
  else if (undoId === null && added.length === 0)
    print(`Nothing ${skipped.length > 0 ? 'was' : 'had to be'} restored in ${destinations.join(', ')}.`);
  else print(`Restored ${skipped.length > 0 ? 'a part of ' : ''}${destinations.join(', ')}.${safety}`);
  for (const note of notes) printError(`poolbar: ${note}`);
  if (skipped.length > 0) throw new Error(skipped.join('\n'));
}

function printHitsAsJson(found: Iterable<Hit>): void {
  const hits = [...found].sort((a, b) => (a.path < b.path ? -1 : 1));
  printJson(
    hits.map(({ path, location, size, modified, deleted }) => ({
      path,
      snapshot: location.source,
      size,
      modified: new Date(modified).toISOString(),
      deleted,
    })),
  );
}

type FindFlags = LookFlags & { deleted?: true };

/** Adds the hits to `found`, and prints each new one as it comes. */
async function search(request: Params<'search.start'>, flags: FindFlags, found: Map<string, Hit>): Promise<void> {
  const id = await ask('search.start', request);
  for (let isDone = false; !isDone;) {
    const progress = await ask('search.next', { id });
    for (const hit of progress.hits.filter(({ deleted }) => deleted || !flags.deleted)) {
      const isFirst = !found.has(hit.path);
      found.set(hit.path, hit);
      if (isFirst && !flags.json)
        print([hit.path, hit.location.source, ...(hit.deleted ? ['deleted'] : [])].join('\t'));
    }
    isDone = progress.isDone;
    if (isDone)
      for (const dataset of progress.locked) printError(`poolbar: ${dataset} is locked, so it was not searched.`);
  }
}

async function find(text: string, folder: string | undefined, flags: FindFlags): Promise<void> {
  const found = new Map<string, Hit>();
  const request = { text, folder: folder && absolute(folder), in: flags.in };
  await fetching(flags.in, () => search(request, flags, found)).catch((error) => {
    // What was found in the datasets that can be read still counts.
    if (flags.json && found.size > 0) printHitsAsJson(found.values());
    throw error;
  });
  if (flags.json) printHitsAsJson(found.values());
  else if (found.size === 0) printError(`No ${flags.deleted ? 'deleted ' : ''}name in any snapshot has ${text} in it.`);
}

function printRange({ first, last, snapshots, frees, files, moreFiles, obstacle }: SpaceRange, isExact: boolean): void {
  const range = first === last ? first : `${first}%${labelOf(last)}`;
  print(
    `\nRemoving ${count(snapshots, 'snapshot')} frees ${isExact ? '' : 'up to '}${formatSize(frees)}: ${commandLine(['zfs', 'destroy', range])}`,
  );
  for (const { path, size, deleted } of files)
    print(`  ${formatSize(size).padStart(9)}  ${deleted ? 'deleted  ' : 'rewritten'}  ${path}`);
  if (moreFiles > 0) print(`  and ${count(moreFiles, 'smaller file')}`);
  if (obstacle) print(`  ${obstacle}`);
}

async function space(pool: string, { json }: { json?: true }): Promise<void> {
  const report = await ask('space.report', { pool });
  if (json) return printJson(report);
  print(`${pool} uses ${formatSize(report.used)}, and has ${formatSize(report.available)} free.\n`);
  printTable(
    ['DATASET', 'FILES', 'SNAPSHOTS', 'RESERVED'],
    report.datasets.map(({ name, data, snapshots, reserved }) => [
      name,
      ...[data, snapshots, reserved].map(formatSize),
    ]),
  );
  for (const range of report.ranges) printRange(range, report.isExact);
  if (report.ranges.length === 0) print('\nRemoving snapshots would free next to nothing.');
  for (const note of report.notes) print(`\n${note}`);
}

export function addFileCommands(program: Command): void {
  const inBackup = new Option(
    '--in <job>',
    'look only in this backup, which may also be user@host:dataset or ./file',
  ).argParser(wholeAddress);
  program
    .command('find')
    .description('search the names in every snapshot')
    .argument('<text>', 'a part of the name')
    .argument('[folder]', 'only here, and not in all open pools')
    .addOption(inBackup)
    .option('--deleted', 'only what is gone now')
    .addOption(jsonOption())
    .action(find);
  program
    .command('history')
    .description("a file's distinct versions, newest first")
    .argument('<path>')
    .addOption(inBackup)
    .option('--follow', 'also under its earlier names')
    .addOption(jsonOption())
    .action(history);
  program
    .command('restore')
    .description('bring files or folders back from a snapshot')
    .argument('<path...>')
    .option('--from <snapshot>', 'its name, or a time such as yesterday (default: the newest that holds the path)')
    .addOption(inBackup)
    .option('--to <path>', 'put it here instead')
    .addOption(new Option('--missing-only', 'bring back only what is gone').conflicts('merge'))
    .option('--merge', 'bring back older versions too, but keep files that were added')
    .option('--dry-run', 'list what would change')
    .option('--force', 'even where a program has a file open for writing')
    .addOption(jsonOption())
    .action(restore);
  program
    .command('space')
    .description('what holds the space, and which snapshots to remove to free it')
    .argument('<pool>')
    .addOption(jsonOption())
    .action(space);
}
