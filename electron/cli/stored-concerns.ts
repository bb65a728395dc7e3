import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { decodeText } from '../common/bytes';
import { concernsOf } from '../common/concerns';
import { isMissing } from '../common/errors';
import { backupJob, type Concern } from '../contract/backups';
import { scheduleState } from '../contract/schedules';
import { stateFolder } from '../platform/locations';

function readStored<T>(file: string, schema: z.ZodType<T>, empty: T): T {
  const path = join(stateFolder(), file);
  try {
    return schema.parse(JSON.parse(decodeText(readFileSync(path))));
  } catch (error) {
    // The next start sets it aside.
    if (!isMissing(error)) console.error(`poolbar: ${path} could not be read.`);
    return empty;
  }
}

/** Reads the late jobs from the state files, for `poolbar status` while nothing runs. It changes no file. */
export function storedConcerns(): Concern[] {
  const { jobs } = readStored('backups.json', z.object({ jobs: z.array(backupJob) }), { jobs: [] });
  const { schedules } = readStored('schedules.json', z.object({ schedules: z.array(scheduleState) }), {
    schedules: [],
  });
  return concernsOf(jobs, schedules, Date.now());
}
