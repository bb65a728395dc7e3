import { useState, type ReactNode } from 'react';
import { nameProblem } from '../../electron/common/names';
import type { BackupJob, BackupPlan } from '../../electron/contract/snapshots';
import { lastSegment, poolOf } from '../../electron/common/text';
import { call, useQuery } from '../service';
import { showPool, toast, useStore } from '../store';
import { Loaded } from '../ui/Feedback';
import { Check, PathField, SelectField, TextField, usePathReader } from '../ui/Fields';
import { Sheet } from '../ui/Sheet';
import { exactTime } from '../ui/Values';
import { withConsent } from './withConsent';

export const WHEN: Record<BackupPlan['when'], string> = {
  hourly: 'Every hour',
  daily: 'Every day',
  weekly: 'Every week',
  'plugged-in': 'When its disk is plugged in',
  manual: 'Only when I ask',
};

const same = (names: string[]): [string, string][] => names.map((name) => [name, name]);

function useSource(): { fields: ReactNode; source: string; recursive: boolean } {
  const names = useStore(({ state }) => state.pools).flatMap(({ datasets }) => datasets.map(({ name }) => name));
  const [source, setSource] = useState(names[0] ?? '');
  const [recursive, setRecursive] = useState(true);
  const fields = (
    <>
      <SelectField label="Back up" value={source} onChange={setSource} options={same(names)} />
      <Check label="Include the datasets inside it" checked={recursive} onChange={setRecursive} />
    </>
  );
  return { fields, source, recursive };
}

/** A restore always makes a new dataset, so nothing is overwritten. */
function useNewDataset(near: string): [fields: ReactNode, dataset: string | null] {
  const pools = useStore(({ state }) => state.pools).flatMap(({ name, datasets, readOnly }) =>
    datasets.length > 0 && !readOnly ? name : [],
  );
  const [pool, setPool] = useState(pools.find((name) => name === poolOf(near)) ?? pools[0] ?? '');
  const [typed, setTyped] = useState(near ? `${lastSegment(near)}-restored` : 'restored');
  const problem = nameProblem(typed.trim(), pool);
  const fields = (
    <div className="columns">
      <SelectField label="Into the pool" value={pool} onChange={setPool} options={same(pools)} />
      <TextField label="As the new dataset" value={typed} onChange={setTyped} problem={problem} />
    </div>
  );
  return [fields, problem || !pool ? null : `${pool}/${typed.trim()}`];
}

export function NewBackupSheet(): ReactNode {
  const { pools, backups } = useStore((store) => store.state);
  const { fields, source, recursive } = useSource();
  const others = pools.map(({ name }) => name).filter((name) => name !== poolOf(source));
  const [picked, setPicked] = useState<string | null>(null);
  const [address, setAddress] = useState('');
  const [when, setWhen] = useState<BackupPlan['when']>('daily');
  const pool = picked !== null && (picked === '' || others.includes(picked)) ? picked : (others[0] ?? '');
  const target = pool ? `${pool}/${lastSegment(source)}` : address.trim();
  const problem = pool || /^\S+:[A-Za-z]/.test(target) ? null : 'Type it as user@host:pool/dataset.';
  const base = `${source} to ${pool || target.replace(/^.*@|:.*$/g, '')}`;
  const name = backups.some((job) => job.name === base) ? `${base} (${backups.length + 1})` : base;
  const submit = (): Promise<void> =>
    withConsent(async ({ trust }) => {
      await call('backup.add', { name, source, target, recursive, when, trust });
      // The first run starts now, and shows its progress and any failure on the job's card.
      withConsent((consent) => call('backup.run', { name, ...consent })).catch(() => undefined);
    });
  return (
    <Sheet title="New backup" confirm="Add and back up" submit={problem ? null : submit}>
      {fields}
      <SelectField
        label="To"
        value={pool}
        onChange={setPicked}
        options={[
          ...others.map((each): [string, string] => [each, `The pool ${each}`]),
          ['', 'Another machine, over SSH'],
        ]}
        hint={pool && `As ${target}, read-only.`}
      />
      {!pool && (
        <TextField
          label="Address"
          placeholder="user@host:pool/dataset"
          value={address}
          onChange={setAddress}
          problem={problem}
          hint="Any machine with OpenZFS. Your SSH settings and keys are used."
        />
      )}
      <SelectField
        label="When"
        value={when}
        onChange={(value) => setWhen(value as BackupPlan['when'])}
        options={Object.entries(WHEN).filter(([each]) => pool || each !== 'plugged-in')}
        hint={pool && 'A pool that is ejected is opened for the backup, and ejected again.'}
      />
    </Sheet>
  );
}

export function RestoreBackupSheet({ job: { name, source } }: { job: BackupJob }): ReactNode {
  const query = useQuery('backup.snapshots', { name });
  const [picked, setPicked] = useState('');
  const [fields, dataset] = useNewDataset(source);
  const snapshot = picked || query.data?.[0]?.name;
  const submit =
    dataset && snapshot
      ? () => call('backup.restore', { name, snapshot, dataset }).then(() => showPool(poolOf(dataset), 'datasets'))
      : null;
  return (
    <Sheet title={`Restore from ${name}`} confirm="Restore" submit={submit}>
      <Loaded query={query} label="Reading the backup…">
        {(snapshots) => (
          <SelectField
            label="Snapshot"
            value={snapshot ?? ''}
            onChange={setPicked}
            options={snapshots.map((each) => [each.name, `${exactTime(each.createdAt)} · ${each.name}`])}
          />
        )}
      </Loaded>
      {fields}
    </Sheet>
  );
}

export function StreamFileSheet({ direction }: { direction: 'export' | 'restore' }): ReactNode {
  const exporting = direction === 'export';
  const [typed, setTyped] = useState('');
  const path = usePathReader()(typed);
  const { fields, source, recursive } = useSource();
  const [datasetFields, dataset] = useNewDataset('');
  const request =
    path && (exporting ? { source, target: path, recursive } : dataset && { source: path, target: dataset });
  const submit = request ? () => call('backup.once', request).then((text) => toast({ text })) : null;
  return (
    <Sheet
      title={exporting ? 'Export to a file' : 'Restore from a file'}
      confirm={exporting ? 'Export' : 'Restore'}
      submit={submit}
    >
      {exporting && fields}
      <PathField
        label="File"
        choose={exporting ? 'new-file' : 'files'}
        value={typed}
        onChange={setTyped}
        hint="A ZFS stream. One damaged byte spoils it, so a pool is the safer backup."
      />
      {!exporting && datasetFields}
    </Sheet>
  );
}
