import { useState, type ReactNode } from 'react';
import { copyNameFor, farAddressOf } from '../../electron/common/backups/address';
import { freeName } from '../../electron/common/names';
import type { JobSettings } from '../../electron/contract/backups';
import { AddressField } from '../backups/AddressField';
import { WHEN } from '../backups/BackupSheets';
import { runNow } from '../backups/running';
import { withConsent } from '../backups/withConsent';
import { addJob } from '../protect/jobs';
import { useStore } from '../store';
import { SelectField } from '../ui/Fields';
import { Sheet } from '../ui/Sheet';

/** Adds a job that pulls a dataset, with those inside it, from another machine into a pool here. */
export function PullSheet(): ReactNode {
  const pools = useStore(({ state }) => state.pools).filter(
    ({ readOnly, datasets }) => !readOnly && datasets.length > 0,
  );
  const [typed, setTyped] = useState('');
  const [picked, setPicked] = useState('');
  const [when, setWhen] = useState<JobSettings['when']>('daily');
  const pool = pools.find(({ name }) => name === picked) ?? pools[0];
  const source = typed.trim();
  const far = farAddressOf(source);
  const target =
    far &&
    pool &&
    freeName(
      `${pool.name}/${copyNameFor(far.dataset)}`,
      pool.datasets.map(({ name }) => name),
    );
  const submit = (copy: string): Promise<void> =>
    withConsent(async ({ trust }) =>
      runNow(await addJob(pool?.name ?? '', { source, target: copy, recursive: true, when, trust })),
    );
  return (
    <Sheet title="Back up another machine" confirm="Back up" submit={target ? () => submit(target) : null}>
      <AddressField
        value={typed}
        onChange={setTyped}
        hint="Any machine with OpenZFS. Its own snapshots are copied, with the datasets inside."
      />
      <SelectField
        label="To"
        value={pool?.name ?? ''}
        onChange={setPicked}
        options={pools.map(({ name }) => [name, `The pool ${name}`])}
        hint={target && `The copy is called ${target}.`}
      />
      <SelectField
        label="When"
        value={when}
        onChange={(value) => setWhen(value as JobSettings['when'])}
        options={Object.entries(WHEN)}
      />
    </Sheet>
  );
}
