import { useState, type ReactNode } from 'react';
import { formatSize } from '../../electron/common/format';
import { poolNameProblem, suggestPoolName } from '../../electron/common/names';
import { usableBytes } from '../../electron/common/pools/layouts';
import { count, lastSegment } from '../../electron/common/text';
import type { FileInfo } from '../../electron/contract/findings';
import { RunningTask } from '../activity/TaskList';
import { useEncryption } from '../datasets/useEncryption';
import { useDevices } from '../devices/useDevices';
import { useLayout } from '../devices/useLayout';
import { useQuery } from '../service';
import { showPool, useStore } from '../store';
import { Callout } from '../ui/Feedback';
import { SelectField, TextField } from '../ui/Fields';
import { ActionSheet } from '../ui/Sheet';
import { CopySizes, useCopySize } from './CopySizes';

const GIB = 2 ** 30;
const COMPRESSION: [string, string][] = [
  ['lz4', 'Fast (LZ4)'],
  ['zstd', 'Smaller (Zstandard)'],
  ['off', 'None'],
];

interface Props {
  /** Empty files to make the pool of. */
  blank?: FileInfo[];
  /** Files to copy into the pool. They stay as they are. */
  copyIn?: FileInfo[];
  folder?: string;
  /** How much it has to hold, beside `copyIn`. */
  holds?: number;
  /** Another way to go on with what was dropped. */
  otherChoice?: ReactNode;
  onCreated?(pool: string): void;
}

export function NewPoolSheet({ blank = [], copyIn = [], folder, holds = 0, otherChoice, onCreated }: Props): ReactNode {
  const { pools, mountRoot, tasks, flushesReachDrives } = useStore((store) => store.state);
  const [taken] = useState(pools.map((pool) => pool.name));
  const [first] = [...blank, ...copyIn];
  const [typedName, setTypedName] = useState(suggestPoolName(first?.path ?? 'tank', taken));
  const [compression, setCompression] = useState('lz4');
  const [compatibility, setCompatibility] = useState('');
  const systems = useQuery('pool.olderSystems', {}).data ?? [];
  const pool = typedName.trim();
  const problem = poolNameProblem(pool) ?? (taken.includes(pool) ? 'A pool with that name is already open.' : null);

  const where = folder ?? first?.path.slice(0, first.path.lastIndexOf('/')) ?? '~';
  const copySize = useCopySize(copyIn);
  const copied = copySize.data?.needed ?? copyIn.reduce((sum, { size }) => sum + size, 0);
  const { fields, devices, sizes } = useDevices({
    paths: blank.length > 0 ? blank.map(({ path }) => path) : [`${where}/${problem ? 'tank' : pool}.zpool`],
    size: Math.max(10, Math.ceil((2 * (copied + holds)) / GIB)) * GIB,
  });
  const [layoutFields, layout] = useLayout(
    sizes,
    undefined,
    devices?.map(({ path }) => path),
  );
  const room = devices ? usableBytes(layout, sizes) : null;
  const fits = room === null || (copySize.data?.needed ?? 0) <= room;
  const copying = tasks.find(
    ({ title, state, progress }) => title === `Create ${pool}` && state === 'running' && progress,
  );
  const encryption = useEncryption();
  const { passphrase } = encryption;

  return (
    <ActionSheet
      title="New pool"
      confirm="Create pool"
      action={
        !problem &&
        fits &&
        encryption.complete &&
        devices && {
          ...{ kind: 'createPool', pool, layout, devices, compression, passphrase },
          compatibility: compatibility || undefined,
          copyIn: copyIn.map(({ path }) => path),
        }
      }
      onDone={() => {
        showPool(pool);
        onCreated?.(pool);
        return encryption.remember(pool);
      }}
    >
      {first && copyIn.length > 0 && (
        <Callout tone="neutral">
          {copyIn.length === 1
            ? `${lastSegment(first.path)} holds data, so it is`
            : `${count(copyIn.length, 'file')} hold data, so they are`}{' '}
          left untouched. The new pool gets a copy once, which does not follow later changes.
        </Callout>
      )}
      {otherChoice}
      {!flushesReachDrives && (
        <Callout tone="warning">
          On this Mac, a pulled cable or a power cut can damage a pool. Eject it before you unplug, and keep a backup.
        </Callout>
      )}
      <TextField
        label="Name"
        autoFocus
        value={typedName}
        onChange={setTypedName}
        problem={problem}
        hint={mountRoot && `Its folder will be ${mountRoot}/${pool}`}
      />
      {fields}
      {layoutFields}
      {copyIn.length > 0 && (
        <CopySizes
          size={copySize}
          fits={fits}
          room={room === null ? null : `the pool will hold about ${formatSize(room)}`}
          advice="Make the pool larger."
        />
      )}
      {copying && <RunningTask task={copying} />}
      {encryption.fields}
      <details>
        <summary>Advanced</summary>
        <div className="columns options">
          <SelectField label="Compression" value={compression} onChange={setCompression} options={COMPRESSION} />
          <SelectField
            label="Must open on"
            value={compatibility}
            onChange={setCompatibility}
            options={[
              ['', 'OpenZFS 2.4 and later'],
              ...systems.flatMap(({ id, name }): [string, string][] =>
                id.startsWith('openzfs') ? [[id, `${name} and later`]] : [],
              ),
            ]}
          />
        </div>
      </details>
    </ActionSheet>
  );
}
