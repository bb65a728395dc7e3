import { useState, type ReactNode } from 'react';
import { farAddressOf } from '../../electron/common/backups/address';
import { backupsIn, titleOf } from '../../electron/common/backups/holdings';
import { PoolbarError } from '../../electron/common/errors';
import { looksLikeCopy } from '../../electron/common/pools/health';
import { isWithin } from '../../electron/common/text';
import { FindOffsiteSheet } from '../offsite/FindOffsiteSheet';
import { OpenPoolSheet } from '../pool/OpenPoolSheet';
import { openPoolsIn } from '../pool/openFound';
import { Recovery } from '../recover/Recovery';
import { call } from '../service';
import { openSheet, useStore } from '../store';
import { PathField, SelectField, usePathReader } from '../ui/Fields';
import { Sheet } from '../ui/Sheet';
import { AddressField, addressProblem } from './AddressField';
import { withConsent } from './withConsent';

/** `copy` is a job, a dataset, an address or a stream file. `original` suggests the new name. */
export function RecoverSheet({ copy, original }: { copy: string; original: string }): ReactNode {
  return <Recovery title={`Recover ${titleOf(original || copy)}`} confirm="Recover" backups={[{ copy, original }]} />;
}

const DRIVE = '@drive';
const DISK = '@disk';
const REMOTE = '@remote';
const FILE = '@file';
const OFFSITE = '@offsite';

async function openDrive(folder: string): Promise<void> {
  const advice = 'Choose the drive or folder that holds a file whose name ends in .zpool.';
  if (!(await openPoolsIn(folder))) throw new PoolbarError('missing', `There is no backup in ${folder}. ${advice}`);
}

/** Finds a backup that no job here made, as on a new computer. */
export function FindBackupSheet(): ReactNode {
  const pools = useStore(({ state }) => state.pools);
  const marked = pools.flatMap(backupsIn);
  // Another tool's copies carry no mark.
  const unmarked = pools
    .flatMap(({ datasets }) => datasets)
    .filter(
      (each) => looksLikeCopy(each) && !marked.includes(each) && !marked.some(({ name }) => isWithin(name, each.name)),
    );
  const copies = [...marked, ...unmarked];
  const [place, setPlace] = useState(copies[0]?.name ?? DRIVE);
  const [address, setAddress] = useState('');
  const [typedPath, setTypedPath] = useState('');
  const path = usePathReader()(typedPath);
  const recover = async (copy: string, original: string): Promise<void> =>
    openSheet(<RecoverSheet {...{ copy, original }} />);
  const openRemote = (copy: string): Promise<void> =>
    withConsent(async ({ trust }) => {
      await call('backup.choices', { copy, trust });
      await recover(copy, farAddressOf(copy)?.dataset ?? '');
    });

  const nextStep = (): (() => Promise<void>) | null => {
    if (place === DISK) return async () => openSheet(<OpenPoolSheet />);
    if (place === OFFSITE) return async () => openSheet(<FindOffsiteSheet />);
    if (place === REMOTE) return addressProblem(address) ? null : () => openRemote(address.trim());
    if (place === DRIVE) return path ? () => openDrive(path) : null;
    if (place === FILE) return path ? () => recover(path, '') : null;
    return () => recover(place, copies.find(({ name }) => name === place)?.backupOf ?? place);
  };
  return (
    <Sheet title="Bring back a backup" confirm="Continue" submit={nextStep()} whyDisabled="Say where the backup is.">
      <SelectField
        label="From"
        value={place}
        onChange={setPlace}
        options={[
          ...copies.map(({ name }): [string, string] => [name, name]),
          [DRIVE, 'A backup drive'],
          [OFFSITE, 'An off-site backup'],
          [DISK, 'A whole disk with ZFS on it'],
          [REMOTE, 'Another machine, over SSH'],
          [FILE, 'A stream file'],
        ]}
      />
      {place === DRIVE && (
        <PathField
          label="Drive"
          choose="folder"
          value={typedPath}
          onChange={setTypedPath}
          hint="Plug it in and choose it, or drop it on this window."
        />
      )}
      {place === REMOTE && <AddressField value={address} onChange={setAddress} />}
      {place === FILE && <PathField label="File" choose="files" value={typedPath} onChange={setTypedPath} />}
    </Sheet>
  );
}
