import type { BackupJob } from '../../contract/backups';
import type { Trouble } from '../../contract/network/alerts';
import type { AppState, ClosedPool, Status } from '../../contract/state';
import { subjectOf, troubleOfJob, troubleOfSchedule } from '../concerns';
import { listOf } from '../text';

type Facts = Pick<AppState, 'pools' | 'backups' | 'schedules' | 'sharingFailure'> & {
  vm: Pick<AppState['vm'], 'state' | 'failure'>;
};

/** A failed check is a trouble of its own, since it can begin and end while the job's runs fail. */
function troublesOfJob(job: BackupJob, { pools }: Facts, now: number): Trouble[] {
  const { name, lastVerification, lastError } = job;
  const backup = subjectOf({ kind: 'backup', name });
  const text = troubleOfJob({ ...job, lastVerification: undefined }, now, pools);
  const problem = lastVerification?.problem;
  return [
    ...(text ? [{ subject: `run ${name}`, title: `${backup} ${lastError ? 'failed' : 'needs attention'}`, text }] : []),
    ...(problem ? [{ subject: `check ${name}`, title: `${backup} did not pass its check`, text: problem }] : []),
  ];
}

/** The troubles that the state shows, by kind. A kind that can't be judged at the moment is left out. */
export function troublesInState(facts: Facts, now: number): Record<string, Trouble[]> {
  const { vm, pools, backups, schedules, sharingFailure } = facts;
  const ofSchedules = schedules.flatMap((schedule) => {
    const [name, text] = [schedule.dataset, troubleOfSchedule(schedule, now)];
    return text ? { subject: name, title: `${subjectOf({ kind: 'schedule', name })} needs attention`, text } : [];
  });
  // A backup drive comes and goes, and its job says when it has been away too long.
  const away = pools
    .filter(({ guid, health }) => health === 'AWAY' && !backups.some(({ targetPool }) => targetPool === guid))
    .map(({ guid, name, explanation }) => ({ subject: guid, title: `${name} is missing`, text: explanation ?? '' }));
  const sharing = sharingFailure ? [{ subject: 'all', title: 'Nothing is shared', text: sharingFailure }] : [];
  return {
    backup: backups.flatMap((job) => troublesOfJob(job, facts, now)),
    schedule: ofSchedules,
    ...(vm.state === 'running' && { service: [], away, sharing }),
    ...(vm.state === 'failed' && {
      service: [{ subject: 'stopped', title: 'Poolbar has stopped', text: vm.failure?.message ?? '' }],
    }),
  };
}

/** The status's two lists. A pool that should be open and is not can't be checked, which is a problem too. */
export function restOfStatus(
  closed: readonly ClosedPool[],
  troubles: readonly Pick<Trouble, 'title' | 'text'>[],
): Pick<Status, 'ejectedPools' | 'problems'> {
  const isEjected = ({ isOpening, isStopped }: ClosedPool): boolean => !isOpening && !isStopped;
  const ejectedPools = closed.filter(isEjected).map(({ name, guid }) => ({ name, guid }));
  const unchecked = closed.flatMap((pool) => (isEjected(pool) ? [] : pool.name));
  const problems = [
    ...(unchecked.length > 0
      ? [{ title: 'Poolbar is not running', text: `Nothing is known of ${listOf(unchecked)}, and no job runs.` }]
      : []),
    ...troubles.map(({ title, text }) => ({ title, text })),
  ];
  return { ...(ejectedPools.length > 0 && { ejectedPools }), ...(problems.length > 0 && { problems }) };
}
