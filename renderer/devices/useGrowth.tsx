import { useState, type ReactNode } from 'react';
import { formatSize } from '../../electron/common/format';
import { gainOf, smallestUsefulSize } from '../../electron/common/pools/growth';
import { limitingQuota } from '../../electron/common/pools/space';
import { leavesOf } from '../../electron/common/pools/vdevs';
import type { Pool, Vdev } from '../../electron/contract/state';
import { useQuery } from '../service';
import { Callout } from '../ui/Feedback';
import { bytesIn, SizeField, sizeText } from '../ui/Fields';

interface Forecast {
  /** Why the size is refused. */
  problem?: string;
  sentence?: string;
}

function forecastOf(pool: Pool, vdev: Vdev, files: Vdev[], metaslabBytes: number, size: number): Forecast {
  const group = { vdev, metaslabBytes };
  const least = smallestUsefulSize(group);
  if (size < least) {
    const steps = `ZFS takes up space in pieces of ${formatSize(metaslabBytes)}`;
    return { problem: `That gives no more space: ${steps}. The next size that does is ${sizeText(least)}.` };
  }
  const gain = gainOf(pool.vdevs, group, files, size);
  const gainOfAll = gainOf(pool.vdevs, group, leavesOf([vdev]), size);
  if (gainOfAll === 0) return { problem: 'That gives no more space: ZFS would keep it for itself. Choose more.' };
  const gainer = vdev.role === 'data' ? pool.name : `The ${vdev.role} group`;
  if (gain === 0)
    return {
      sentence: `${gainer} gains nothing yet, and about ${formatSize(gainOfAll)} once the other devices of this group are as large.`,
    };
  const quota = vdev.role === 'data' && limitingQuota(pool);
  const but = quota ? ` It can’t use that until its ${quota.property} of ${formatSize(quota.bytes)} is raised.` : '';
  return { sentence: `${gainer} gains about ${formatSize(gain)} of free space.${but}` };
}

/** The field for the new size of some files of one group, with what it will give. The size is null while it is refused. */
export function useGrowth(pool: Pool, files: Vdev[]): [fields: ReactNode, size: number | null] {
  const [first] = files;
  const smallest = Math.min(...files.map((file) => file.size));
  const [typed, setTyped] = useState(sizeText(2 * smallest));
  const size = bytesIn(typed) ?? 0;
  const vdev = pool.vdevs.find((top) => leavesOf([top]).some(({ guid }) => guid === first?.guid));
  const metaslab = useQuery('vdev.metaslabSize', first ? { guid: first.guid } : null);
  // Asked of a file beside it, since the pool's own is in use.
  const hostFree = useQuery('file.inspect', { path: `${first?.path}.new` }).data?.hostFree;
  const promised = files.reduce((sum, file) => sum + Math.max(0, size - file.size), 0);

  const forecast = (): Forecast => {
    if (size <= smallest) return { problem: `That is not more than ${formatSize(smallest)}.` };
    if (!vdev || vdev.type === 'draid' || metaslab.failure)
      return { sentence: `How much space that gives is not known. ${metaslab.failure?.message ?? ''}` };
    return metaslab.data ? forecastOf(pool, vdev, files, metaslab.data, size) : {};
  };
  const { problem, sentence } = forecast();
  const fields = (
    <>
      <SizeField label="New size" autoFocus value={typed} onChange={setTyped} problem={problem} />
      {sentence && <Callout tone="neutral">{sentence}</Callout>}
      {hostFree !== undefined && promised > hostFree && (
        <Callout tone="warning">
          Its disk has only {formatSize(hostFree)} free. If that fills up, the pool pauses until you make room.
        </Callout>
      )}
    </>
  );
  return [fields, sentence ? size : null];
}
