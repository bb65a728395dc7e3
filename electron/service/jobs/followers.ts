import { leaderOf } from '../../common/backups/next-run';
import { PoolbarError } from '../../common/errors';
import type { BackupJob, JobSettings } from '../../contract/backups';

type Timing = Pick<JobSettings, 'name' | 'when'>;

export const followersOf = (jobs: readonly BackupJob[], name: string): BackupJob[] =>
  jobs.filter((job) => leaderOf(job) === name);

/** Throws unless the job that another is to follow exists, and does not wait for that one in turn. */
export function checkLeader(jobs: readonly Timing[], follower: Timing): void {
  for (let name = leaderOf(follower); name !== null;) {
    if (name === follower.name) throw new PoolbarError('invalid', `${name} would wait for itself, and never run.`);
    const leader = jobs.find((job) => job.name === name);
    if (!leader) throw new PoolbarError('missing', `There is no backup job called ${name} to follow.`);
    name = leaderOf(leader);
  }
}
