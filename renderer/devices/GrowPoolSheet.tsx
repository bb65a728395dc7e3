import type { ReactNode } from 'react';
import { formatSize } from '../../electron/common/format';
import { isWorking, leavesOf } from '../../electron/common/pools/vdevs';
import { count, lastSegment } from '../../electron/common/text';
import type { Pool, Vdev } from '../../electron/contract/state';
import { call } from '../service';
import { Sheet } from '../ui/Sheet';
import { AddDevicesSheet } from './DeviceSheets';
import { useGrowth } from './useGrowth';

type Leaf = Vdev & { path: string };

function GrowFilesSheet({ pool, files }: { pool: Pool; files: Leaf[] }): ReactNode {
  const smallest = Math.min(...files.map(({ size }) => size));
  const [fields, size] = useGrowth(pool, files);
  const growTo = async (bytes: number): Promise<void> => {
    for (const { guid } of files.filter((file) => file.size < bytes))
      await call('action.run', { kind: 'grow', pool: pool.name, vdev: guid, size: bytes });
  };
  const areAlike = files.every((file) => file.size === smallest);
  return (
    <Sheet title={`Grow ${pool.name}`} confirm="Grow" submit={size ? () => growTo(size) : null}>
      <p>
        {files.length === 1
          ? `Its file, ${lastSegment(files[0]?.path ?? '')}, has`
          : `Its ${count(files.length, 'file')} each have${areAlike ? '' : ' at least'}`}{' '}
        {formatSize(smallest)}. A file can grow while the pool is in use, but never shrink.
      </p>
      {fields}
    </Sheet>
  );
}

/** A pool on files grows with them. One on disks needs more of those. */
export function GrowPoolSheet({ pool }: { pool: Pool }): ReactNode {
  const canGrow = (leaf: Leaf): boolean => isWorking(leaf) && !leaf.path.startsWith('/dev/');
  const group = pool.vdevs.find((vdev) => vdev.role === 'data' && leavesOf([vdev]).every(canGrow));
  return group ? <GrowFilesSheet pool={pool} files={leavesOf([group])} /> : <AddDevicesSheet pool={pool} />;
}
