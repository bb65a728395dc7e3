import { useState, type ReactNode } from 'react';
import { farAddressOf } from '../../electron/common/backups/address';
import { formatSize } from '../../electron/common/format';
import { freeName } from '../../electron/common/names';
import { spaceOf } from '../../electron/common/pools/space';
import { usableBytes } from '../../electron/common/pools/layouts';
import { leavesOf } from '../../electron/common/pools/vdevs';
import { lastSegment } from '../../electron/common/text';
import { poolOf } from '../../electron/common/zfs-names';
import type { NewDevice } from '../../electron/contract/actions';
import type { JobSettings } from '../../electron/contract/backups';
import type { Drop } from '../../electron/contract/findings';
import type { Pool } from '../../electron/contract/state';
import { useDisks } from '../devices/useDevices';
import { call, useQuery } from '../service';
import { useStore } from '../store';
import { Callout } from '../ui/Feedback';
import { PathField, SelectField, usePathReader } from '../ui/Fields';
import { Sheet } from '../ui/Sheet';
import { useSettled } from '../ui/useSettled';
import { AddressField, addressProblem } from './AddressField';
import { useSource, WHEN } from './BackupSheets';
import { runNow } from './running';
import { withConsent } from './withConsent';

// No pool's name begins with an @.
const FOLDER = '@folder';
const DISK = '@disk';
const REMOTE = '@remote';
const MIB = 2 ** 20;

const pathsOf = (pool: Pool | undefined): string[] => leavesOf(pool?.vdevs ?? []).map(({ path }) => path);

function problemOfPlace(place: Drop | undefined): string | null {
  if (!place || place.kind === 'folder') return null;
  if (place.kind !== 'inside') return 'That is a file. Choose a folder.';
  return `That is inside the pool ${poolOf(place.dataset)}, and would be lost with it. Choose a place outside all pools.`;
}

/** The fields for a folder, and the file that a backup's pool gets in it: twice its source, if there is room. */
function useFolder(
  name: string,
  source: Pool | undefined,
  wanted: boolean,
): { fields: ReactNode; devices: NewDevice[] | null } {
  const [typed, setTyped] = useState('');
  const folder = usePathReader()(typed);
  const path = folder && `${folder}/${name}.zpool`;
  const isSettled = useSettled(path) === path;
  const isAsked = wanted && folder && path && isSettled;
  const place = useQuery('drop.inspect', isAsked ? { paths: [folder] } : null);
  const facts = useQuery('file.inspect', isAsked && place.data?.kind === 'folder' ? { path } : null).data;
  const { total = 0, free = 0 } = source ? spaceOf(source) : {};
  const size = Math.floor(Math.min(Math.max(2 * total, 1024 * MIB), 0.9 * (facts?.hostFree ?? 0)) / MIB) * MIB;
  const isTooSmall = facts && usableBytes('stripe', [size]) < total - free;
  const problem =
    place.failure?.message ??
    problemOfPlace(place.data) ??
    facts?.problem ??
    (isTooSmall ? `Its disk has only ${formatSize(facts.hostFree)} free, for ${formatSize(total - free)}.` : null);
  const hint = facts
    ? `Poolbar makes ${name}.zpool there, which fills up to ${formatSize(size)}.`
    : 'Best on an external disk. Nothing in it is touched.';
  return {
    fields: <PathField label="Folder" choose="folder" value={typed} onChange={setTyped} {...{ problem, hint }} />,
    devices: path && facts && !problem ? [{ path, size }] : null,
  };
}

function SharedDiskWarning({ source, target }: { source: string[]; target: string[] }): ReactNode {
  const disks = useQuery('disks.holding', target.length > 0 ? { paths: [...source, ...target] } : null).data ?? [];
  const isShared = disks.slice(source.length).some((disk) => disks.slice(0, source.length).includes(disk));
  return (
    isShared && (
      <Callout tone="warning">That is on the same disk as the original. If the disk fails, both are lost.</Callout>
    )
  );
}

export function NewBackupSheet({ pool: first }: { pool?: string }): ReactNode {
  const { pools, closedPools, backups } = useStore((store) => store.state);
  const { fields, source, recursive } = useSource(first);
  const sourcePool = pools.find(({ name }) => name === poolOf(source));
  const others = pools
    .filter((each) => each !== sourcePool && !each.readOnly && each.datasets.length > 0)
    .map(({ name }) => name);
  const [picked, setPicked] = useState<string | null>(null);
  const [address, setAddress] = useState('');
  const [when, setWhen] = useState<JobSettings['when']>('daily');
  const place = picked && (picked.startsWith('@') || others.includes(picked)) ? picked : (others[0] ?? FOLDER);

  const newPool = freeName(
    `${poolOf(source)}-backup`,
    [...pools, ...closedPools].map(({ name }) => name),
  );
  const folder = useFolder(newPool, sourcePool, place === FOLDER);
  const disk = useDisks({ single: true }, place === DISK);
  const choice = place === FOLDER ? folder : place === DISK ? disk : null;
  const pool = choice ? newPool : place === REMOTE ? null : place;
  const target = pool ? `${pool}/${lastSegment(source)}` : address.trim();
  const isComplete = choice ? choice.devices !== null : pool !== null || !addressProblem(address);

  const submit = async (): Promise<void> => {
    const name = freeName(
      `${source} to ${pool ?? farAddressOf(target)?.host.replace(/^.*@/, '')}`,
      backups.map((job) => job.name),
    );
    if (choice?.devices) {
      await call('action.run', {
        kind: 'createPool',
        pool: newPool,
        layout: 'stripe',
        devices: choice.devices,
        compression: 'lz4',
      });
      setPicked(newPool);
    }
    await withConsent(async ({ trust }) => {
      await call('backup.add', { name, source, target, recursive, when, trust, skipUnchanged: true });
      runNow(name);
    });
  };
  return (
    <Sheet
      title="Back up a pool"
      confirm="Back up"
      submit={isComplete ? submit : null}
      whyDisabled={place === DISK && 'Choose a disk, and agree to erase it.'}
    >
      {fields}
      <SelectField
        label="To"
        value={place}
        onChange={setPicked}
        options={[
          ...others.map((each): [string, string] => [each, `The pool ${each}`]),
          [FOLDER, 'A folder'],
          [DISK, 'A whole disk'],
          [REMOTE, 'Another machine, over SSH'],
        ]}
      />
      {choice?.fields}
      {place === REMOTE && (
        <AddressField
          value={address}
          onChange={setAddress}
          hint="Any machine with OpenZFS. Your SSH settings and keys are used."
        />
      )}
      <SharedDiskWarning
        source={pathsOf(sourcePool)}
        target={
          choice ? (choice.devices ?? []).map(({ path }) => path) : pathsOf(pools.find(({ name }) => name === pool))
        }
      />
      <SelectField
        label="When"
        value={when}
        onChange={(value) => setWhen(value as JobSettings['when'])}
        options={Object.entries(WHEN).filter(([each]) => pool || each !== 'plugged-in')}
        hint={pool && 'A pool that is ejected is opened for the backup, and ejected again.'}
      />
    </Sheet>
  );
}
