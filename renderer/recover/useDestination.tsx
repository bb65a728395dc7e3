import { useState, type ReactNode } from 'react';
import { copyNameFor } from '../../electron/common/backups/address';
import { isFolderSource } from '../../electron/common/backups/folders';
import { isBackupDrive, titleOf } from '../../electron/common/backups/holdings';
import { formatSize } from '../../electron/common/format';
import { freeName, nameProblem } from '../../electron/common/names';
import { spaceOf } from '../../electron/common/pools/space';
import { leavesOf } from '../../electron/common/pools/vdevs';
import { listOf } from '../../electron/common/text';
import { poolOf } from '../../electron/common/zfs-names';
import type { Pool } from '../../electron/contract/state';
import { useHostDisks } from '../devices/useHostDisks';
import { useQuery } from '../service';
import { useStore } from '../store';
import { Callout } from '../ui/Feedback';
import { PathField, SelectField, TextField, usePathReader } from '../ui/Fields';
import { useSettled } from '../ui/useSettled';

// No pool's name begins with an @.
const FOLDER = '@folder';
const NEW_POOL = '@pool';

interface Wanted {
  /** What each backup was made from. */
  originals: string[];
  /** About how much comes back, or 0 if that is not known. */
  bytes: number;
  /** The pool that holds the backups, if it is open here. */
  own?: Pool;
  /** The pool to offer first. */
  into?: string;
}

export interface Destination {
  fields: ReactNode;
  kind: 'folder' | 'dataset' | 'new-pool';
  /** A new folder or dataset for each backup. Null until the choice is complete. */
  places: string[] | null;
}

const nameOf = (original: string): string => (original === '/' || original === '' ? 'Recovered' : titleOf(original));

function Shortage({ bytes, free, place }: { bytes: number; free: number; place: string }): ReactNode {
  return (
    bytes > free && (
      <Callout tone="warning">
        It takes about {formatSize(bytes)}, and {place} has only {formatSize(free)} free.
      </Callout>
    )
  );
}

function useFolder({ originals, bytes, own }: Wanted, isChosen: boolean): Omit<Destination, 'kind'> {
  const home = useStore(({ facts }) => facts?.home ?? '');
  const [typed, setTyped] = useState(home);
  const path = usePathReader()(typed);
  const parent = useSettled(path) === path && isChosen ? path : null;
  const drive = useQuery('drive.inspect', parent ? { folder: parent } : null);
  const names = originals.map(nameOf);
  const free = useQuery('drive.freeFolders', drive.data ? { parent: drive.data.folder, names } : null);
  const ownPaths = leavesOf(own?.vdevs ?? []).map((leaf) => leaf.path);
  const diskOf = useHostDisks(drive.data && own ? [drive.data.folder, ...ownPaths] : []);
  const problem = drive.failure?.message ?? drive.data?.problem ?? free.failure?.message;
  const places = (!problem && free.data) || null;
  const fields = (
    <>
      <PathField
        label="Folder"
        choose="folder"
        value={typed}
        onChange={setTyped}
        problem={problem}
        hint={places ? `The files go to ${listOf(places)}. Nothing is overwritten.` : 'Looking at the folder…'}
      />
      {drive.data && <Shortage bytes={bytes} free={drive.data.free} place="that disk" />}
      {diskOf && ownPaths.some((each) => diskOf(each) === diskOf(drive.data?.folder ?? '')) && (
        <Callout tone="warning">That is the disk that holds the backup. If it fails, both are lost.</Callout>
      )}
    </>
  );
  return { fields, places };
}

function useDatasets({ originals, bytes }: Wanted, pool: Pool | undefined): Omit<Destination, 'kind'> {
  const [typed, setTyped] = useState<string>();
  if (!pool) return { fields: null, places: null };
  const taken = pool.datasets.map(({ name }) => name);
  const proposed = originals.map((original) => {
    const plain = `${pool.name}/${copyNameFor(original) || 'recovered'}`;
    const isInTheWay = taken.includes(plain) || poolOf(original) === pool.name;
    const name = freeName(isInTheWay ? `${plain}-recovered` : plain, taken);
    taken.push(name);
    return name;
  });
  const shortage = <Shortage bytes={bytes} free={spaceOf(pool).free} place={pool.name} />;
  if (originals.length !== 1) {
    const fields = (
      <>
        <small>They become the new datasets {listOf(proposed)}.</small>
        {shortage}
      </>
    );
    return { fields, places: proposed };
  }
  const text = typed ?? proposed[0]?.slice(pool.name.length + 1) ?? '';
  const dataset = `${pool.name}/${text.trim()}`;
  const exists = pool.datasets.some(({ name }) => name === dataset);
  const problem = nameProblem(text.trim(), pool.name) ?? (exists ? `${dataset} exists already.` : null);
  const fields = (
    <>
      <TextField
        label="As the new dataset"
        value={text}
        onChange={setTyped}
        problem={problem}
        hint="It comes back with all that was inside it. Nothing is overwritten."
      />
      {shortage}
    </>
  );
  return { fields, places: problem ? null : [dataset] };
}

/** Where backups come back to: a plain folder, an open pool or a new one. It never starts at the backup's own pool. */
export function useDestination(wanted: Wanted): Destination {
  const { originals, own, into } = wanted;
  const state = useStore((store) => store.state);
  const pools = state.pools.filter(({ readOnly, datasets }) => !readOnly && datasets.length > 0);
  const others = pools.filter((pool) => pool.guid !== own?.guid && !isBackupDrive(pool, state));
  const near = others.find(({ name }) => name === poolOf(originals[0] ?? '')) ?? others[0];
  const [picked, setPicked] = useState(into ?? ((!originals.some(isFolderSource) && near?.name) || FOLDER));
  const folder = useFolder(wanted, picked === FOLDER);
  const datasets = useDatasets(
    wanted,
    pools.find(({ name }) => name === picked),
  );
  const kind = picked === FOLDER ? 'folder' : picked === NEW_POOL ? 'new-pool' : 'dataset';
  const chosen = kind === 'folder' ? folder : datasets;
  const fields = (
    <>
      <SelectField
        label="To"
        value={picked}
        onChange={setPicked}
        options={[
          [FOLDER, 'A folder, as plain files'],
          ...pools.map(({ name, guid }): [string, string] => [
            name,
            `The pool ${name}${guid === own?.guid ? ', which holds the backup' : ''}`,
          ]),
          [NEW_POOL, 'A new pool'],
        ]}
      />
      {chosen.fields}
    </>
  );
  return { fields, kind, places: chosen.places };
}
