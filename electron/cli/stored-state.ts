import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { decodeText } from '../common/bytes';
import { isMissing } from '../common/errors';
import { lines } from '../common/text';
import { withKindsOfJobs } from '../compatibility/jobs';
import { backupJob, type BackupJob } from '../contract/backups';
import { scheduleState, type ScheduleState } from '../contract/schedules';
import { stateFolder } from '../platform/locations';

/** Reads the state files while no service runs. It changes none. */
export class StoredState {
  /** The files that could not be read. The next start sets them aside. */
  readonly unreadable: string[] = [];

  get jobs(): BackupJob[] {
    const schema = z.object({ jobs: z.array(backupJob) });
    const migrated = z.preprocess(
      (stored) => (schema.safeParse(stored).success ? stored : withKindsOfJobs(stored)),
      schema,
    );
    return this.read('backups.json', migrated)?.jobs ?? [];
  }

  get schedules(): ScheduleState[] {
    return this.read('schedules.json', z.object({ schedules: z.array(scheduleState) }))?.schedules ?? [];
  }

  get pools(): { name: string; guid: string; open: boolean; ejected?: boolean }[] {
    const pool = z.object({ name: z.string(), guid: z.string(), open: z.boolean(), ejected: z.boolean().optional() });
    return this.read('pools.json', z.object({ pools: z.array(pool) }))?.pools ?? [];
  }

  /** The pools that will open, and their file systems as they were last listed. */
  get datasets(): string[] {
    const listings = this.read('datasets.json', z.object({ pools: z.record(z.string(), z.string()) }))?.pools ?? {};
    const open = this.pools.filter((pool) => pool.open);
    return open.flatMap(({ name, guid }) => [
      name,
      ...lines(listings[guid] ?? '').map((row) => row.replace(/\t.*/s, '')),
    ]);
  }

  private read<T>(file: string, schema: z.ZodType<T>): T | null {
    const path = join(stateFolder(), file);
    try {
      return schema.parse(JSON.parse(decodeText(readFileSync(path))));
    } catch (error) {
      if (!isMissing(error)) this.unreadable.push(path);
      return null;
    }
  }
}
