import { join } from 'node:path';
import { z } from 'zod';
import { jobRun, type JobRun } from '../../contract/backups';
import type { BackupReport } from '../../contract/reports';
import { stateFolder } from '../../platform/locations';
import { StateFile, type Report } from '../../platform/state-file';

const KEPT_RUNS = 30;
/** A report has a row for each dataset and for many a skipped file, and the log is written whole after each run. */
const KEPT_ROWS = 20;

const entry = jobRun.extend({ job: z.string() });

function shortened({ datasets, folder, ...report }: BackupReport): BackupReport {
  const changed = datasets.filter(({ state }, at) => at === 0 || state !== 'unchanged');
  return { ...report, datasets: changed, folder: folder && { ...folder, skipped: folder.skipped.slice(0, KEPT_ROWS) } };
}

/** The last runs of each job, newest first. */
export class RunLog {
  private readonly file: StateFile<{ runs: z.infer<typeof entry>[] }>;

  constructor(report: Report) {
    const schema = z.object({ runs: z.array(entry) });
    this.file = new StateFile(join(stateFolder(), 'backup-runs.json'), schema, { runs: [] }, report);
  }

  of(job: string): JobRun[] {
    return this.file.value.runs.filter((run) => run.job === job).map((run) => jobRun.parse(run));
  }

  add(job: string, run: JobRun): void {
    this.replace(job, [{ ...run, report: run.report && shortened(run.report) }, ...this.of(job)].slice(0, KEPT_RUNS));
  }

  forget(job: string): void {
    this.replace(job, []);
  }

  private replace(job: string, runs: JobRun[]): void {
    const others = this.file.value.runs.filter((run) => run.job !== job);
    this.file.write({ runs: [...runs.map((run) => ({ ...run, job })), ...others] });
  }
}
