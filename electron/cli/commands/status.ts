import type { Command } from 'commander';
import { concernsOf, subjectOf } from '../../common/concerns';
import { formatAge, formatSize } from '../../common/format';
import { smartFacts } from '../../common/pools/smart';
import { restOfStatus, troublesInState } from '../../common/network/troubles';
import type { Status } from '../../contract/state';
import { ask } from '../connect';
import { print, printError, printJson } from '../output';
import { StoredState } from '../stored-state';
import { jsonOption } from './options';
import { isAnythingRunning } from './service';

function stoppedStatus(): Status {
  const stored = new StoredState();
  const { jobs, schedules, pools } = stored;
  const now = Date.now();
  const attention = concernsOf(jobs, schedules, now);
  const closed = pools
    .filter(({ open, ejected }) => open || ejected)
    .map(({ name, guid, open }) => ({ name, guid, isOpening: false, ...(open && { isStopped: true as const }) }));
  const facts = {
    vm: { state: 'stopped' as const, failure: null },
    pools: [],
    backups: jobs,
    schedules,
    sharingFailure: null,
  };
  const unreadable = stored.unreadable.map((path) => ({
    title: 'A state file is damaged',
    text: `${path} could not be read.`,
  }));
  for (const { text } of unreadable) printError(`poolbar: ${text}`);
  return {
    vm: { state: 'stopped', pid: null, accelerator: null },
    nfs: null,
    pools: [],
    ...(attention.length > 0 && { attention }),
    ...restOfStatus(closed, [...Object.values(troublesInState(facts, now)).flat(), ...unreadable]),
  };
}

function printPool({
  name,
  health,
  mount,
  cause,
  capacity,
  lastScrub,
  lastBackup,
  disks = [],
}: Status['pools'][number]): void {
  print(`${name}: ${health}, ${mount ? `at ${mount.path} (${mount.transport})` : 'not mounted'}`);
  if (cause) print(`  ${cause}`);
  const facts = [
    capacity && `${capacity.percent}% of ${formatSize(capacity.size)} used`,
    lastScrub && `scrubbed ${formatAge(lastScrub.at)}`,
    lastBackup && `backed up ${formatAge(lastBackup.at)}`,
  ].filter(Boolean);
  if (facts.length > 0) print(`  ${facts.join(', ')}`);
  for (const disk of disks) print(`  ${disk.path}: ${smartFacts(disk).join(' · ')}`);
}

function printStatus({ vm, nfs, pools, ejectedPools = [], attention = [] }: Status): void {
  print(`VM: ${vm.state}${vm.pid ? ` (pid ${vm.pid}, ${vm.accelerator})` : ''}`);
  if (vm.isResting) print('  No pool is open. The app starts it when it is needed.');
  if (vm.cause) print(`  ${vm.cause}`);
  if (nfs) print(`NFS: 127.0.0.1:${nfs.port}`);
  pools.forEach(printPool);
  if (ejectedPools.length > 0) print(`Ejected: ${ejectedPools.map(({ name }) => name).join(', ')}`);
  for (const concern of attention) print(`${subjectOf(concern)} needs attention.\n  ${concern.text}`);
}

async function showStatus({ json, check }: { json?: true; check?: true }): Promise<void> {
  const status = (await isAnythingRunning()) ? await ask('service.status', {}) : stoppedStatus();
  const { problems = [] } = status;
  if (check && problems.length > 0) process.exitCode = 1;
  if (json) printJson(status);
  else if (!check) printStatus(status);
  else
    print(
      problems.map(({ title, text }) => `${title}. ${text.replaceAll('\n', ' ')}`).join('\n') ||
        'Nothing needs attention.',
    );
}

export function addStatusCommand(program: Command): void {
  program
    .command('status')
    .description('show the VM and the pools; starts nothing')
    .option('--check', 'print a line for each thing that needs attention, and exit with 1 if there is any')
    .addOption(jsonOption())
    .action(showStatus);
}
