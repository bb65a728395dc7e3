import { z } from 'zod';

const firstFormat = z.object({ jobs: z.array(z.looseObject({ targetPool: z.unknown() })) });

/** Reads format 1 of backups.json, in which every source is a dataset, and only another machine has no `targetPool`. */
export function withKindsOfJobs(stored: unknown): unknown {
  const jobs = firstFormat.safeParse(stored).data?.jobs;
  return { jobs: jobs?.map((job) => ({ ...job, sourceKind: 'dataset', targetKind: job.targetPool ? 'pool' : 'ssh' })) };
}
