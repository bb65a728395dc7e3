// `npm run bench [-- GROUP...]`. Prints a table, writes test-results/bench.json, and exits with 1 on a miss.
import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { Install, project } from '../support/install';
import { app, folders } from './at-scale';
import { backups } from './backups';
import { commands, kills, start } from './commands';
import { data, memory } from './data';
import { idle } from './idle';
import { fullJobs, jobs } from './jobs';
import { formatRow, HEADING } from './measure';
import { moments } from './moments';
import { nfs, nfsForwarding } from './nfs';
import { offsiteIdle, offsiteLarge, offsiteSmall } from './offsite';
import { smallProject } from './project';
import { protectLarge, protectMillion, protectSmall } from './protect';
import { shares } from './shares';
import { longHistory, snapshots } from './snapshots';

const GROUPS = {
  start,
  commands,
  data,
  project: smallProject,
  nfs,
  'nfs-forwarding': nfsForwarding,
  shares,
  memory,
  idle,
  snapshots,
  'long-history': longHistory,
  moments,
  backups,
  jobs,
  'full-jobs': fullJobs,
  'protect-small': protectSmall,
  'protect-large': protectLarge,
  'offsite-large': offsiteLarge,
  'offsite-idle': offsiteIdle,
  'offsite-small': offsiteSmall,
  app,
  folders,
};
const ON_REQUEST = { kills, 'protect-million': protectMillion };

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(GROUPS);
const report = { cpu: cpus()[0].model, cores: cpus().length, accelerator: null, rows: [] };
console.log(HEADING);
for (const name of chosen) {
  const install = new Install();
  try {
    await install.sh('poolbar start');
    report.accelerator = (await install.status()).vm.accelerator;
    for await (const row of { ...GROUPS, ...ON_REQUEST }[name](install)) {
      report.rows.push(row);
      console.log(formatRow(row));
    }
  } catch (error) {
    cpSync(`${install.state}/logs`, `${project}/test-results/bench-logs`, { recursive: true });
    throw new Error(`The group ${name} failed. Its logs are in test-results/bench-logs.`, { cause: error });
  } finally {
    await install.dispose();
  }
}
console.log(`\nAccelerator: ${report.accelerator}. ${report.cores} cores of ${report.cpu}.`);
mkdirSync(`${project}/test-results`, { recursive: true });
writeFileSync(`${project}/test-results/bench.json`, JSON.stringify(report, null, 2));
const missed = report.rows.filter(({ met }) => met === false);
for (const { work } of missed) console.error(`Missed: ${work}`);
if (missed.length > 0) process.exitCode = 1;
