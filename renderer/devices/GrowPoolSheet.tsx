import { useState, type ReactNode } from 'react';
import { formatSize } from '../../electron/common/format';
import { count, lastSegment } from '../../electron/common/text';
import { isWorking, leavesOf } from '../../electron/common/vdevs';
import type { Pool, Vdev } from '../../electron/contract/state';
import { call, useQuery } from '../service';
import { Callout } from '../ui/Feedback';
import { bytesIn, SizeField, sizeText } from '../ui/Fields';
import { Sheet } from '../ui/Sheet';
import { AddDevicesSheet } from './DeviceSheets';

type Leaf = Vdev & { path: string };

function GrowFilesSheet({ pool, files }: { pool: string; files: Leaf[] }): ReactNode {
  const smallest = Math.min(...files.map(({ size }) => size));
  const [typed, setTyped] = useState(sizeText(2 * smallest));
  const size = bytesIn(typed) ?? 0;
  // Asked of a file beside it, since the pool's own is in use.
  const hostFree = useQuery('file.inspect', { path: `${files[0]?.path}.new` }).data?.hostFree;
  const submit = async (): Promise<void> => {
    for (const { guid } of files.filter((file) => file.size < size))
      await call('action.run', { kind: 'grow', pool, vdev: guid, size });
  };
  return (
    <Sheet title={`Grow ${pool}`} confirm="Grow" submit={size > smallest ? submit : null}>
      <p>
        {files.length === 1
          ? `Its file, ${lastSegment(files[0]?.path ?? '')}, has`
          : `Its ${count(files.length, 'file')} each have`}{' '}
        {formatSize(smallest)}. A file can grow while the pool is in use, but never shrink.
      </p>
      <SizeField
        label="New size"
        autoFocus
        value={typed}
        onChange={setTyped}
        problem={size > smallest ? null : `That is not more than ${formatSize(smallest)}.`}
      />
      {hostFree !== undefined && size - smallest > hostFree && (
        <Callout tone="warning">
          Its disk has only {formatSize(hostFree)} free. If that fills up, the pool pauses until you make room.
        </Callout>
      )}
    </Sheet>
  );
}

/** A pool on files grows with them. One on disks needs more of those. */
export function GrowPoolSheet({ pool }: { pool: Pool }): ReactNode {
  const canGrow = (leaf: Leaf): boolean => isWorking(leaf) && !leaf.path.startsWith('/dev/');
  const group = pool.vdevs.find((vdev) => vdev.role === 'data' && leavesOf([vdev]).every(canGrow));
  return group ? <GrowFilesSheet pool={pool.name} files={leavesOf([group])} /> : <AddDevicesSheet pool={pool} />;
}
