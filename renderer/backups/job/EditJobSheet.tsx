import { useState, type ReactNode } from 'react';
import { DEFAULT_TARGET_KEEP, keptOnTarget, thinnedLabels } from '../../../electron/common/backups/target-retention';
import { count, lines } from '../../../electron/common/text';
import {
  jobSettings,
  type BackupJob,
  type JobSettings,
  type RecoveryChoices,
} from '../../../electron/contract/backups';
import { useLimits } from '../../offsite/useLimits';
import { call } from '../../service';
import { timeOf } from '../../snapshots/moment-names';
import { useStore } from '../../store';
import { ItemList } from '../../ui/DestroySheet';
import { Callout } from '../../ui/Feedback';
import { SelectField } from '../../ui/Fields';
import { Sheet } from '../../ui/Sheet';
import { useRetention } from '../../ui/useRetention';
import { describeWhen, WHEN } from '../BackupSheets';
import { useDrive } from '../useDrive';
import { PatternsField } from './PatternsField';
import { useCopy } from './useCopy';

type Keep = NonNullable<JobSettings['keep']>;

/** Of some moments, newest first, those that `before` keeps and `after` does not. */
function lostBy(
  job: BackupJob,
  moments: RecoveryChoices['moments'],
  before: Keep,
  after: Keep,
): RecoveryChoices['moments'] {
  const ours = moments.filter(
    ({ label }) => job.targetKind === 'restic' || thinnedLabels(job.sourceKind === 'ssh')(label),
  );
  const keptBy = (keep: Keep): Set<(typeof ours)[number]> =>
    keep === 'all' ? new Set(ours) : keptOnTarget(ours.toReversed(), keep);
  const [earlier, later] = [keptBy(before), keptBy(after)];
  return ours.filter((moment) => earlier.has(moment) && !later.has(moment));
}

const keepsLess = (before: Keep, after: Keep): boolean =>
  after !== 'all' &&
  (before === 'all' || Object.entries(after).some(([rule, amount]) => amount < before[rule as keyof typeof after]));

export function EditJobSheet({ job }: { job: BackupJob }): ReactNode {
  const drive = useDrive(job);
  const { choices } = useCopy(job, drive.pool);
  const stored = job.keep ?? 'all';
  const [when, setWhen] = useState(job.when);
  const [typedPatterns, setTypedPatterns] = useState((job.patterns ?? []).join('\n'));
  const [retentionFields, keep] = useRetention({
    stored,
    usual: DEFAULT_TARGET_KEEP,
    hintOfAll: `Backups stop when ${drive.name} is full.`,
  });
  const [limitFields, limits] = useLimits(job);
  const others = useStore(({ state }) => state.backups).filter(({ name }) => name !== job.name);
  const isFolder = job.sourceKind === 'folder';
  const mayLose = keep !== null && job.lastSuccess !== null && keepsLess(stored, keep);
  const lost = mayLose && choices.data ? lostBy(job, choices.data.moments, stored, keep) : [];
  const isUnknown = mayLose && !choices.data;
  const patterns = isFolder ? lines(typedPatterns) : undefined;
  const submit =
    keep &&
    (() =>
      call('backup.add', { ...jobSettings.parse(job), ...(job.store && limits), when, keep, patterns, update: true }));
  return (
    <Sheet title={`Edit ${job.name}`} confirm="Save" danger={lost.length > 0 || isUnknown} submit={submit}>
      <SelectField
        label="When"
        value={when}
        onChange={(value) => setWhen(value as JobSettings['when'])}
        options={[
          ...Object.entries(WHEN).filter(([each]) => job.targetPool || each !== 'plugged-in'),
          ...others.map(({ name }): [string, string] => [`after:${name}`, describeWhen({ when: `after:${name}` })]),
        ]}
      />
      {job.store && limitFields}
      {retentionFields}
      {lost.length > 0 && (
        <Callout tone="warning">
          The next run then removes {count(lost.length, 'backup')}:
          <ItemList label="What will be removed" items={lost.map(({ createdAt }) => timeOf(createdAt))} />
        </Callout>
      )}
      {isUnknown && (
        <Callout tone="warning">
          The next run removes the older backups that this does not keep. They are listed here when {drive.name} is open
          and can be read.
        </Callout>
      )}
      {isFolder && <PatternsField value={typedPatterns} onChange={setTypedPatterns} />}
    </Sheet>
  );
}
