import { useEffect, useState } from 'react';
import { toFailure } from '../../electron/common/errors';
import type { BackupJob } from '../../electron/contract/backups';
import type { Timeline } from '../../electron/contract/moments';
import { call, useQuery, type Query } from '../service';
import { useRevision, useStore } from '../store';
import { treeOf, type Scope } from './scope';

/** Changes when a backup outside the pools may have more to show. Each look there costs a connection. */
export const useBackupRevision = (backup?: string): string =>
  useStore(({ state }) => {
    const fetch = state.tasks.find(({ title, state: now }) => title.startsWith('Fetch ') && now !== 'running');
    return `${fetch?.id} ${state.backups.find(({ name }) => name === backup)?.lastSuccess}`;
  });

/** The newest moments come first, and the rest once their dates are known. */
export function useTimeline(scope: Scope): Query<Timeline> {
  const [ofPools, ofBackup] = [useRevision(), useBackupRevision(scope.in)];
  const newest = useQuery('moments.list', { ...treeOf(scope), newestOnly: true }, scope.in ? ofBackup : ofPools);
  const whole = useQuery('moments.list', newest.data?.isWhole === false ? treeOf(scope) : null, newest.data);
  return whole.data ? whole : newest;
}

/** The timeline of each of some jobs outside the pools, by its name. Each comes when it does, and none is waited for. */
export function useTimelinesOf(jobs: readonly BackupJob[]): Record<string, Query<Timeline> | undefined> {
  const [answers, setAnswers] = useState<Record<string, Query<Timeline>>>({});
  const key = JSON.stringify(jobs.map(({ name, lastSuccess }) => [name, lastSuccess]));
  useEffect(() => {
    const controller = new AbortController();
    for (const [name] of JSON.parse(key) as [string][]) {
      const keep = (answer: Query<Timeline>): void => {
        if (!controller.signal.aborted) setAnswers((earlier) => ({ ...earlier, [name]: answer }));
      };
      call('moments.list', { pool: 'backup', in: name }, controller.signal).then(
        (data) => keep({ data }),
        (error) => keep({ failure: toFailure(error) }),
      );
    }
    return () => controller.abort();
  }, [key]);
  return answers;
}
