import { useState, type ReactNode } from 'react';
import { DEFAULT_TARGET_KEEP } from '../../electron/common/backups/target-retention';
import { jobSettings, TARGET_RULES, type BackupJob, type TargetKeep } from '../../electron/contract/backups';
import { call } from '../service';
import { CountField, isCount } from '../ui/CountField';
import { Check } from '../ui/Fields';
import { Sheet } from '../ui/Sheet';

const NAMES: Record<keyof TargetKeep, string> = {
  last: 'The newest',
  hourly: 'Hourly',
  daily: 'Daily',
  weekly: 'Weekly',
  monthly: 'Monthly',
  yearly: 'Yearly',
};

export function KeepSheet({ job }: { job: BackupJob }): ReactNode {
  const rules = typeof job.keep === 'object' ? job.keep : null;
  const [keepsAll, setKeepsAll] = useState(rules === null);
  const [typed, setTyped] = useState(TARGET_RULES.map((rule) => `${(rules ?? DEFAULT_TARGET_KEEP)[rule]}`));
  const counts = Object.fromEntries(TARGET_RULES.map((rule, at) => [rule, Number(typed[at])])) as TargetKeep;
  const submit = (): Promise<unknown> =>
    call('backup.add', { ...jobSettings.parse(job), keep: keepsAll ? 'all' : counts, update: true });
  return (
    <Sheet title={`What ${job.target} keeps`} confirm="Save" submit={keepsAll || typed.every(isCount) ? submit : null}>
      <Check
        group="keep"
        label="Every snapshot"
        hint="Backups stop when the target is full."
        checked={keepsAll}
        onChange={() => setKeepsAll(true)}
      />
      <Check
        group="keep"
        label="Only these"
        hint="The next backup removes the others, and more if the target is full. Snapshots that you took yourself stay."
        checked={!keepsAll}
        onChange={() => setKeepsAll(false)}
      />
      <div className="columns three">
        {TARGET_RULES.map((rule, at) => (
          <CountField
            key={rule}
            label={NAMES[rule]}
            disabled={keepsAll}
            value={typed[at] ?? ''}
            onChange={(text) => setTyped(typed.with(at, text))}
          />
        ))}
      </div>
    </Sheet>
  );
}
