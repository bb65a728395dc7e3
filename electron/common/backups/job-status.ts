import type { BackupJob } from '../../contract/backups';
import type { Pool } from '../../contract/state';
import { troubleOfJob } from '../concerns';
import { formatAge } from '../format';
import { tellsOfAbsence } from '../pools/absence';
import type { Health } from '../pools/health';
import { isAlarm, type Verdict } from '../pools/verdict';
import { describeSkipped, FAILING_REASONS } from './skipped-text';

export interface JobStatus {
  tone: Health['tone'];
  /** The one thing to know. */
  headline: string;
  /** What lies behind it, or "". */
  detail: string;
  /** It follows from how things are set up. Nothing has gone wrong. */
  isStanding?: true;
}

interface Surroundings {
  now: number;
  drive: { name: string; isAway: boolean };
  pools: readonly Pick<Pool, 'name' | 'guid' | 'lostFiles'>[];
  /** The verdict on this job alone. */
  verdict: Verdict;
}

/** What a job's card says. It is the verdict with its details, and is good only where that is. */
export function statusOfJob(job: BackupJob, { now, drive, pools, verdict }: Surroundings): JobStatus {
  const { lastSuccess, lastError, lastFindings, paused, when } = job;
  const say = (
    tone: JobStatus['tone'],
    headline: string,
    ...details: (string | false | null | undefined)[]
  ): JobStatus => ({
    ...{ tone, headline },
    detail: details.filter(Boolean).join(' '),
  });
  const trouble = troubleOfJob(job, now, pools);
  const gaps = lastFindings ? describeSkipped(lastFindings, FAILING_REASONS).join(' ') : '';
  const age = lastSuccess === null ? null : formatAge(lastSuccess, now);
  const last = age ? `Last backed up ${age}${gaps ? ', but not everything' : ''}.` : 'Not backed up yet.';
  const missedDrive = lastError !== null && tellsOfAbsence(lastError);
  const failure = missedDrive ? null : lastError;

  // A paused job is never overdue, so this leaves what is wrong with the copy itself.
  const flaw = troubleOfJob({ ...job, lastError: null, lastFindings: undefined, paused: true }, now, pools);
  const plugIn = drive.isAway && `Plug in ${drive.name}.`;
  const [firstSentence = '', ...rest] = flaw?.split(/(?<=\.) /) ?? [];
  if (flaw) return say('bad', firstSentence, ...rest, failure && `The last run failed. ${failure}`, plugIn);
  if (failure) return say('bad', 'The last run failed.', failure, last, plugIn);
  if (plugIn && (!paused || isAlarm(verdict)))
    return say(trouble || isAlarm(verdict) ? 'warning' : 'neutral', plugIn, last, gaps);
  if (verdict.tone === 'bad') return say('bad', `${verdict.word}.`, verdict.sentence, gaps);
  if (gaps) return say('warning', last, gaps);
  if (missedDrive) return say('warning', `${drive.name} was not plugged in at the last run.`, last);
  if (trouble) return say('warning', 'The backup is overdue.', last);
  if (isAlarm(verdict)) return say(verdict.tone, `${verdict.word}.`, verdict.sentence);
  const { tone, word, isStanding } = verdict;
  const untilResumed = when !== 'manual' && 'Changes are not backed up until you resume.';
  if (paused) return { ...say(tone, 'Paused.', last, untilResumed), isStanding };
  return { ...say(tone, last, age && isStanding && `${word}.`), isStanding };
}
