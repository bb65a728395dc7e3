import { useState, type ReactNode } from 'react';
import { leaderOf } from '../../electron/common/backups/next-run';
import type { JobSettings, TIMES } from '../../electron/contract/backups';
import { RunningTask } from '../activity/TaskList';
import { call } from '../service';
import { useStore } from '../store';
import { Check, PathField, SelectField, usePathReader } from '../ui/Fields';
import { Sheet } from '../ui/Sheet';
import { announceBackup } from './running';

export const WHEN: Record<(typeof TIMES)[number], string> = {
  hourly: 'Every hour',
  daily: 'Every day',
  weekly: 'Every week',
  'plugged-in': 'When its drive is plugged in',
  manual: 'Only when I ask',
};

export const describeWhen = (job: Pick<JobSettings, 'when'>): string =>
  leaderOf(job) === null ? WHEN[job.when as keyof typeof WHEN] : `After each run of ${leaderOf(job)}`;

const same = (names: string[]): [string, string][] => names.map((name) => [name, name]);

export function useSource(first?: string): { fields: ReactNode; source: string; recursive: boolean } {
  const names = useStore(({ state }) => state.pools).flatMap(({ datasets }) => datasets.map(({ name }) => name));
  const [source, setSource] = useState(first ?? names[0] ?? '');
  const [recursive, setRecursive] = useState(true);
  const fields = (
    <>
      <SelectField label="Back up" value={source} onChange={setSource} options={same(names)} />
      <Check label="Include the datasets inside it" checked={recursive} onChange={setRecursive} />
    </>
  );
  return { fields, source, recursive };
}

export function ExportSheet(): ReactNode {
  const [typed, setTyped] = useState('');
  const target = usePathReader()(typed);
  const { fields, source, recursive } = useSource();
  const submit = target
    ? () =>
        call('backup.send', { source, target, recursive }).then((report) =>
          announceBackup(report, `Exported ${source} to ${target}.`),
        )
    : null;
  const task = useStore(({ state }) => state.tasks).find(
    ({ title, state }) => state === 'running' && title === `Back up ${source} to ${target}`,
  );
  return (
    <Sheet title="Export to a file" confirm="Export" submit={submit}>
      {fields}
      <PathField
        label="File"
        choose="new-file"
        value={typed}
        onChange={setTyped}
        hint="One damaged byte spoils such a file, so a pool is the safer backup."
      />
      {task && <RunningTask task={task} label="Exporting…" />}
    </Sheet>
  );
}
