import { useState, type ReactNode } from 'react';
import { PoolbarError } from '../../electron/common/errors';
import { formatSize } from '../../electron/common/format';
import { backupPoolName, planPoolFile } from '../../electron/common/pools/pool-file';
import { spaceOf } from '../../electron/common/pools/space';
import { leavesOf } from '../../electron/common/pools/vdevs';
import type { Pool } from '../../electron/contract/state';
import { useEncryption, useUnlocking } from '../datasets/useEncryption';
import { GrowPoolSheet } from '../devices/GrowPoolSheet';
import { openForWriting, reopenForWriting } from '../pool/opening';
import { call } from '../service';
import { complain, openPoolNamed, openSheet, useStore } from '../store';
import { Button } from '../ui/Button';
import { Callout } from '../ui/Feedback';
import { bytesIn, Check, SizeField } from '../ui/Fields';
import type { Place } from './useDriveChoice';

interface BackupPool {
  fields: ReactNode;
  /** The fields that few need. */
  options: ReactNode;
  /** The host's files or disks that will hold the backups. */
  paths: string[];
  whyIncomplete: string | null;
  /** Makes or opens the pool, and unlocks it. */
  prepare(): Promise<Pool>;
}

function useNewPool(place: Place | null, needed: number | null): BackupPool | null {
  const { pools, closedPools } = useStore((store) => store.state);
  const hasKeychain = useStore(({ facts }) => facts?.hasKeychain);
  const encryption = useEncryption({ remembers: true });
  const [typedSize, setTypedSize] = useState('');
  if (place?.kind !== 'new') return null;
  const { drive, taken } = place;
  const pool = backupPoolName(drive.name, [...[...pools, ...closedPools].map(({ name }) => name), ...taken]);
  const path = `${drive.folder.replace(/\/$/, '')}/${pool}.zpool`;
  const chosen = typedSize.trim() === '' ? undefined : (bytesIn(typedSize) ?? 0);
  const { size, problem, warning } = planPoolFile(drive, needed ?? 0, chosen);
  const { passphrase } = encryption;
  return {
    fields: (
      <>
        {problem ? (
          <Callout tone="bad">{problem}</Callout>
        ) : (
          <small>
            Poolbar makes one file there, {pool}.zpool, which fills up to {formatSize(size)}.
          </small>
        )}
        {!problem && warning && <Callout tone="warning">{warning}</Callout>}
        {encryption.fields}
        {passphrase && !hasKeychain && <small>After each start, backups wait until you type the passphrase.</small>}
      </>
    ),
    options: (
      <SizeField
        label="Space for the backups"
        placeholder={formatSize(size)}
        value={typedSize}
        onChange={setTypedSize}
        hint="When it is full, the oldest versions go. It can be enlarged later."
      />
    ),
    paths: [path],
    whyIncomplete: problem ? 'The backup does not fit.' : encryption.complete ? null : 'Type the passphrase twice.',
    async prepare() {
      const devices = [{ path, size }];
      await call('action.run', { kind: 'createPool', pool, layout: 'stripe', devices, compression: 'lz4', passphrase });
      await encryption.remember(pool).catch(complain);
      return openPoolNamed(pool);
    },
  };
}

function useExistingPool(place: Place | null, needed: number | null): BackupPool | null {
  const open = place?.kind === 'open' ? place.pool : undefined;
  const [top] = open?.datasets ?? [];
  const unlocking = useUnlocking(top?.locked || (top?.encryptionRoot && open?.readOnly) ? top : undefined);
  const [isAlone, setIsAlone] = useState(false);
  if (!place || place.kind === 'new') return null;
  const needsForce = place.kind === 'open' ? place.pool.readOnly : place.pool.opens === 'with-force';
  const free = open && spaceOf(open).free;
  const grow = open && <Button onPress={() => openSheet(<GrowPoolSheet pool={open} />)}>Grow…</Button>;
  return {
    fields: (
      <>
        <small>
          The backups go into {place.pool.name}, beside what it holds.
          {top && (top.encryptionRoot ? ' They are encrypted.' : ' It is not encrypted.')}
        </small>
        {free !== undefined && needed !== null && needed > free && (
          <Callout tone="warning" actions={grow}>
            The folders take {formatSize(needed)}, and {place.pool.name} has only {formatSize(free)} free.
          </Callout>
        )}
        {needsForce && (
          <Check
            label="No other computer is using this drive"
            hint="Poolbar opens it for writing. Two computers that write to one pool destroy it."
            checked={isAlone}
            onChange={setIsAlone}
          />
        )}
        {unlocking.fields}
      </>
    ),
    options: null,
    paths: place.kind === 'open' ? leavesOf(place.pool.vdevs).map(({ path }) => path) : place.pool.places,
    whyIncomplete: needsForce && !isAlone ? 'Confirm that no other computer uses it.' : unlocking.whyIncomplete,
    async prepare() {
      const { name } =
        place.kind === 'closed'
          ? await openForWriting(place.pool)
          : place.pool.readOnly
            ? await reopenForWriting(place.pool)
            : place.pool;
      await unlocking.unlock();
      const pool = openPoolNamed(name);
      // That a closed pool is encrypted only shows now, and so does the field for its passphrase.
      if (pool.datasets[0]?.locked) throw new PoolbarError('passphrase', `${name} is encrypted. Type its passphrase.`);
      return pool;
    },
  };
}

/** What it takes to have a pool for `needed` bytes of backups at a place. */
export function useBackupPool(place: Place | null, needed: number | null): BackupPool | null {
  const [fresh, existing] = [useNewPool(place, needed), useExistingPool(place, needed)];
  return fresh ?? existing;
}
