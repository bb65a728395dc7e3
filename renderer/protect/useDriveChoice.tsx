import { HardDrive } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import { isBackupDrive, nameOfPool } from '../../electron/common/backups/holdings';
import { formatSize } from '../../electron/common/format';
import { isBackupPoolName } from '../../electron/common/pools/pool-file';
import { spaceOf } from '../../electron/common/pools/space';
import type { Drive, FoundPool } from '../../electron/contract/findings';
import type { Pool } from '../../electron/contract/state';
import { call, useQuery } from '../service';
import { complain, useStore } from '../store';
import { Button } from '../ui/Button';
import { Callout, Spinner } from '../ui/Feedback';
import { Check } from '../ui/Fields';

const LOOK_EVERY_MS = 3000;

/** Where the backups go: a pool that is open, one that lies closed on a drive, or a new one there. */
export type Place = { name: string } & (
  | { kind: 'open'; pool: Pool }
  | { kind: 'closed'; pool: FoundPool }
  /** `taken` names the pools that are on the drive already. */
  | { kind: 'new'; drive: Drive; taken: string[] }
);

interface Choice {
  fields: ReactNode;
  place: Place | null;
  whyIncomplete: string | null;
}

/** The place on the drive at `folder`. A backup pool that is there already is used again. */
function usePlaceOn(folder: string | null): { drive?: Drive; place: Place | null; problem?: string | null } {
  const state = useStore((store) => store.state);
  const openPools = state.pools.map(({ guid, health }) => guid + health).join();
  const inspected = useQuery('drive.inspect', folder ? { folder } : null, openPools);
  const drive = inspected.data;
  const found = useQuery('drive.pools', drive && !drive.problem ? { folder: drive.folder } : null, openPools);
  const problem = inspected.failure?.message ?? drive?.problem ?? found.failure?.message;
  if (!drive || !found.data || problem) return { drive, place: null, problem };
  const { name } = drive;
  const { open, closed } = found.data;
  const isForBackups = (pool: Pool | FoundPool): boolean => isBackupDrive(pool, state) || isBackupPoolName(pool.name);
  const opened = state.pools.find((pool) => open.includes(pool.name) && pool.health !== 'AWAY' && isForBackups(pool));
  if (opened) return { drive, place: { kind: 'open', name, pool: opened } };
  const waiting = closed.find((pool) => isForBackups(pool) && ['normally', 'with-force'].includes(pool.opens));
  if (waiting) return { drive, place: { kind: 'closed', name, pool: waiting } };
  return { drive, place: { kind: 'new', name, drive, taken: closed.map((pool) => pool.name) } };
}

/** Offers the backup drives, the other drives that are plugged in, the open pools, and any folder. */
export function useDriveChoice(firstPool?: string): Choice {
  const state = useStore((store) => store.state);
  const mounted = useQuery('drives.list', {}, undefined, LOOK_EVERY_MS).data ?? [];
  const writable = state.pools.filter(({ readOnly, datasets }) => !readOnly && datasets.length > 0);
  const backupDrives = writable.filter((pool) => isBackupDrive(pool, state));
  const nameOf = (pool: Pool): string => nameOfPool(pool, state);
  // A pool goes by its name, and a folder by its path, with which no name begins.
  const [picked, setPicked] = useState(firstPool);
  const key = picked ?? backupDrives[0]?.name;
  const folder = key?.startsWith('/') ? key : null;
  const on = usePlaceOn(folder);
  const pool = writable.find(({ name }) => name === key);
  const place: Place | null = pool ? { kind: 'open', name: nameOf(pool), pool } : on.place;

  const ofPool = (each: Pool): [string, string, string] => [
    each.name,
    nameOf(each),
    `${backupDrives.includes(each) ? 'Holds backups' : 'A pool'} · ${formatSize(spaceOf(each).free)} free`,
  ];
  const ofDrive = (path: string, { name, free }: Drive): [string, string, string] => [
    path,
    name,
    `${formatSize(free)} free · ${path}`,
  ];
  const others = mounted.filter((each) => each.folder === key || !backupDrives.map(nameOf).includes(each.name));
  const isChosenAsFolder = (each: Pool): boolean => on.place?.kind === 'open' && on.place.pool === each;
  const options = [
    ...backupDrives.filter((each) => !isChosenAsFolder(each)).map(ofPool),
    ...others.map((each) => ofDrive(each.folder, each)),
    ...(folder && on.drive && !others.some((each) => each.folder === folder) ? [ofDrive(folder, on.drive)] : []),
    ...writable.filter((each) => !backupDrives.includes(each) && !isChosenAsFolder(each)).map(ofPool),
  ];
  const choose = (): void =>
    void call('desktop.choose', { what: 'folder' }).then(([chosen]) => chosen && setPicked(chosen), complain);
  const isLooking = folder !== null && !place && !on.problem;
  const fields = (
    <section className="stack tight" aria-label="Drive">
      <div className="row">
        <h3 className="grow">Back up to</h3>
        {isLooking && <Spinner label="" />}
        <Button quiet icon={HardDrive} onPress={choose}>
          Choose a drive…
        </Button>
      </div>
      {options.length === 0 ? (
        <div className="choices">
          <p className="muted">Plug in a drive, or choose one. Nothing that is on it is touched.</p>
        </div>
      ) : (
        <div className="choices drive-list" role="radiogroup" aria-label="Drives">
          {options.map(([each, name, hint]) => (
            <Check
              key={each}
              group="drive"
              label={<strong>{name}</strong>}
              hint={hint}
              checked={each === key}
              onChange={() => setPicked(each)}
            />
          ))}
        </div>
      )}
      {on.problem && <Callout tone="bad">{on.problem}</Callout>}
    </section>
  );
  return { fields, place, whyIncomplete: place ? null : isLooking ? 'The drive is being read.' : 'Choose a drive.' };
}
