import { useState, type ReactNode } from 'react';
import { isFolderSource } from '../../electron/common/backups/folders';
import { isWithin } from '../../electron/common/text';
import { poolOf } from '../../electron/common/zfs-names';
import { runNow } from '../backups/running';
import { useUnlocking } from '../datasets/useEncryption';
import { reopenForWriting } from '../pool/opening';
import { addJob } from '../protect/jobs';
import { call } from '../service';
import { useOpenAtLogin } from '../settings/OpenAtLogin';
import { complain, showFolder, showPool, useStore } from '../store';
import { Check } from '../ui/Fields';

export interface Pair {
  /** The folder or dataset that the copy is to follow from now on. */
  place: string;
  copy: string;
}

interface GoingOn {
  fields: ReactNode;
  /** The name of the drive that holds the copies. */
  drive: string;
  whyIncomplete: string | null;
  /** With `areEqual`, each place is known to hold just what its copy does, so a folder's first run need not ask. */
  start(pairs: Pair[], areEqual: boolean): Promise<void>;
}

/** Lets old backups go on from new places. `firstCopy` stands for all, which share its pool. */
export function useGoingOn(firstCopy: string, typedPassphrase?: string): GoingOn {
  const { pools, drives } = useStore((store) => store.state);
  // The pool leaves the state for a moment when it is opened again.
  const [first] = useState(pools.find(({ name }) => isWithin(firstCopy, name)));
  const pool = pools.find(({ guid }) => guid === first?.guid) ?? first;
  const [top] = pool?.datasets ?? [];
  const needsKey = top?.locked || (top?.encryptionRoot && pool?.readOnly);
  const unlocking = useUnlocking(needsKey ? top : undefined, typedPassphrase);
  const [loginField, applyLogin] = useOpenAtLogin();
  const [isAlone, setIsAlone] = useState(false);
  const drive = (pool && drives[pool.guid]) ?? poolOf(firstCopy);
  const fields = (
    <>
      {pool?.readOnly && (
        <Check
          label={`No other computer is using ${drive}`}
          hint="Poolbar opens it for writing. Two computers that write to one pool destroy it."
          checked={isAlone}
          onChange={setIsAlone}
        />
      )}
      {unlocking.fields}
      {loginField}
    </>
  );
  const start = async (pairs: Pair[], areEqual: boolean): Promise<void> => {
    if (pool?.readOnly) await reopenForWriting(pool);
    await unlocking.unlock();
    for (const { place: source, copy: target } of pairs) {
      if (useStore.getState().state.backups.some((job) => job.target === target)) continue;
      const isFolder = isFolderSource(source);
      const name = await addJob(
        drive,
        isFolder
          ? { source, target, recursive: false, when: 'hourly' }
          : { source, target, recursive: true, when: 'daily', skipUnchanged: true },
      );
      if (isFolder && areEqual) call('backup.runJob', { name, force: true }).catch(complain);
      else runNow(name);
    }
    const [{ place = '', copy = '' } = {}] = pairs;
    if (isFolderSource(place)) showFolder(copy);
    else showPool(poolOf(place));
    await applyLogin();
  };
  const whyIncomplete =
    pool?.readOnly && !isAlone ? 'Confirm that no other computer uses it.' : unlocking.whyIncomplete;
  return { fields, drive, whyIncomplete, start };
}
