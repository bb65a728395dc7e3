import { useState, type ReactNode } from 'react';
import { describeRecovery } from '../../electron/common/backups/report-text';
import { looksLikeCopy } from '../../electron/common/pools/health';
import { lines } from '../../electron/common/text';
import { poolOf } from '../../electron/common/zfs-names';
import type { RecoveryChoices, RecoveryRequest } from '../../electron/contract/backups';
import { call, useQuery } from '../service';
import { nameOfMoment } from '../snapshots/moment-names';
import { openSheet, showPool, toast, useStore } from '../store';
import { Callout, Loaded } from '../ui/Feedback';
import { PathField, SelectField, usePathReader } from '../ui/Fields';
import { Sheet } from '../ui/Sheet';
import { AddressField, addressProblem, remoteAddress } from './AddressField';
import { useNewDataset } from './useNewDataset';
import { withConsent } from './withConsent';

/** What needs doing afterwards, such as an unlock, stays in view until it is read. */
export function announceRecovery(dataset: string, said: string): void {
  const [outcome = '', ...notes] = lines(said);
  showPool(poolOf(dataset), 'datasets');
  if (notes.length === 0) return toast({ text: outcome });
  openSheet(
    <Sheet title={`${dataset} is back`}>
      {[outcome, ...notes].map((line) => (
        <p key={line}>{line}</p>
      ))}
    </Sheet>,
  );
}

const recover = async (request: RecoveryRequest): Promise<void> =>
  announceRecovery(request.dataset, describeRecovery(await call('backup.recoverCopy', request)));

const optionsOf = ({ moments }: RecoveryChoices): [string, string][] =>
  moments.map(({ label, createdAt }, at) => [
    label,
    `${nameOfMoment({ label, createdAt })}${at === 0 ? ' (the newest)' : ''}`,
  ]);

/** `copy` is a job, a dataset or an address. `original` suggests the new name. */
export function RecoverSheet({ copy, original }: { copy: string; original: string }): ReactNode {
  const query = useQuery('backup.choices', { copy });
  const [from, setFrom] = useState<string>();
  const [fields, dataset] = useNewDataset(original);
  return (
    <Sheet
      title={`Recover ${original || copy}`}
      confirm="Recover"
      submit={dataset && query.data ? () => recover({ copy, dataset, from }) : null}
    >
      <p className="muted">
        From the backup “{copy}”. It comes back as a new dataset, with all that was inside it. Nothing is overwritten.
      </p>
      <Loaded query={query} label="Reading the backup…">
        {(choices) => (
          <>
            <SelectField
              label="As it was on"
              value={from ?? choices.moments[0]?.label ?? ''}
              onChange={setFrom}
              options={optionsOf(choices)}
            />
            {fields}
            {choices.locks.length > 0 && (
              <Callout tone="neutral">
                {choices.locks.map((lock) => (
                  <p key={lock}>{lock}</p>
                ))}
              </Callout>
            )}
          </>
        )}
      </Loaded>
    </Sheet>
  );
}

const REMOTE = '@remote';
const FILE = '@file';

/** Finds a backup that no job here made, as on a new computer. */
export function FindBackupSheet(): ReactNode {
  const datasets = useStore(({ state }) => state.pools).flatMap((pool) => pool.datasets);
  const copies = datasets.filter(looksLikeCopy).map(({ name }) => name);
  const [place, setPlace] = useState(copies[0] ?? REMOTE);
  const [address, setAddress] = useState('');
  const [typedPath, setTypedPath] = useState('');
  const file = usePathReader()(typedPath);
  const [datasetFields, dataset] = useNewDataset('');
  const copy = place === REMOTE ? address.trim() : place;
  const problem = place === REMOTE ? addressProblem(address) : null;
  const open = (): Promise<void> =>
    withConsent(async ({ trust }) => {
      if (place === REMOTE) await call('backup.choices', { copy, trust });
      openSheet(<RecoverSheet copy={copy} original={place === REMOTE ? (remoteAddress(copy)?.dataset ?? '') : copy} />);
    });
  const fromFile = file && dataset ? () => recover({ copy: file, dataset }) : null;
  const fromCopy = problem ? null : open;
  return (
    <Sheet
      title="Recover a backup"
      confirm={place === FILE ? 'Recover' : 'Continue'}
      submit={place === FILE ? fromFile : fromCopy}
    >
      <SelectField
        label="From"
        value={place}
        onChange={setPlace}
        hint="To see the backups on a disk, open its pool first."
        options={[
          ...copies.map((name): [string, string] => [name, name]),
          [REMOTE, 'Another machine, over SSH'],
          [FILE, 'A file'],
        ]}
      />
      {place === REMOTE && <AddressField value={address} onChange={setAddress} />}
      {place === FILE && (
        <>
          <PathField label="File" choose="files" value={typedPath} onChange={setTypedPath} />
          {datasetFields}
        </>
      )}
    </Sheet>
  );
}
