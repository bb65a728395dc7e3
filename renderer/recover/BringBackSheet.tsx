import { useState, type ReactNode } from 'react';
import { backupsIn, titleOf, unclaimedBackups } from '../../electron/common/backups/holdings';
import { listOf } from '../../electron/common/text';
import type { Dataset } from '../../electron/contract/datasets';
import { useQueries } from '../protect/useQueries';
import { dayOf } from '../snapshots/moment-names';
import { openPoolNamed, useStore } from '../store';
import { Recovery } from './Recovery';

export function dayInWords(time: number): string {
  const midnightOf = (each: number): number => new Date(each).setHours(0, 0, 0, 0);
  return ['today', 'yesterday'][Math.round((midnightOf(Date.now()) - midnightOf(time)) / 86_400_000)] ?? dayOf(time);
}

/** The question with which a drive's backups are offered, and the answer to it. */
export function useOffer(copies: Dataset[]): { question: string; verb: string } {
  const days = useQueries(
    'backup.choices',
    copies.map(({ name }) => ({ copy: name })),
  ).map(({ data }) => (data?.moments[0] ? ` from ${dayInWords(data.moments[0].createdAt)}` : ''));
  const titles = copies.map(({ backupOf }) => titleOf(backupOf ?? ''));
  const what =
    new Set(days).size === 1 ? listOf(titles) + days[0] : listOf(titles.map((title, at) => title + days[at]));
  const verb = copies.length === 1 ? 'Bring it back' : 'Bring them back';
  return { question: `This drive holds ${copies.length === 1 ? 'a backup' : 'backups'} of ${what}. ${verb}?`, verb };
}

/** Offers the backups in an open pool that nothing on this computer made, or else all of them. */
export function BringBackSheet({ pool: name }: { pool: string }): ReactNode {
  const [copies] = useState(() => {
    const pool = openPoolNamed(name);
    const unclaimed = unclaimedBackups(pool, useStore.getState().state);
    return unclaimed.length > 0 ? unclaimed : backupsIn(pool);
  });
  const { question, verb } = useOffer(copies);
  return (
    <Recovery
      title="Bring back a backup"
      confirm={verb}
      backups={copies.map((copy) => ({ copy: copy.name, original: copy.backupOf ?? '' }))}
    >
      <p>{question}</p>
    </Recovery>
  );
}
