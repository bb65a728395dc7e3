import { useState, type ReactNode } from 'react';
import { lastSegment, poolOf } from '../../electron/common/text';
import type { BackupPlan } from '../../electron/contract/snapshots';
import { call } from '../service';
import { toast, useStore } from '../store';
import { Check, PathField, SelectField, usePathReader } from '../ui/Fields';
import { Sheet } from '../ui/Sheet';
import { AddressField, addressProblem } from './AddressField';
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

export function NewBackupSheet(): ReactNode {
  const { pools, backups } = useStore((store) => store.state);
  const { fields, source, recursive } = useSource();
  const others = pools.map(({ name }) => name).filter((name) => name !== poolOf(source));
  const [picked, setPicked] = useState<string | null>(null);
  const [address, setAddress] = useState('');
  const [when, setWhen] = useState<BackupPlan['when']>('daily');
  const pool = picked !== null && (picked === '' || others.includes(picked)) ? picked : (others[0] ?? '');
  const target = pool ? `${pool}/${lastSegment(source)}` : address.trim();
  const problem = pool ? null : addressProblem(address);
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
        <AddressField
          value={address}
          onChange={setAddress}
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

export function ExportSheet(): ReactNode {
  const [typed, setTyped] = useState('');
  const target = usePathReader()(typed);
  const { fields, source, recursive } = useSource();
  const submit = target
    ? () => call('backup.once', { source, target, recursive }).then((text) => toast({ text }))
    : null;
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
    </Sheet>
  );
}
