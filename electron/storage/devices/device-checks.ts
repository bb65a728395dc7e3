import { constants } from 'node:fs';
import { PoolbarError } from '../../common/errors';
import { formatSize } from '../../common/format';
import { MIN_VDEV_BYTES } from '../../common/pools/layouts';
import { nativePools } from '../../host/disks/native-zfs';
import { holdsForeignData } from '../../host/files/backing-file';
import { isOpenFor, withReader } from '../../host/files/io';
import { wasVdev } from '../../zfs/formats/label';
import type { Candidate } from './candidates';

export async function checkWritable({ path, source }: Candidate): Promise<void> {
  if (!(await isOpenFor(source.path, constants.W_OK))) {
    throw new PoolbarError('refused', `${path} is read-only. Allow writing to it, or open its pool read-only.`);
  }
}

export async function checkNotImportedNatively({ path, labels }: Candidate): Promise<void> {
  const native = await nativePools();
  const taken = labels.find(({ poolGuid, poolName }) => native.some((pool) => pool === poolGuid || pool === poolName));
  if (taken) {
    throw new PoolbarError(
      'in-use',
      `${path} belongs to ${taken.poolName}, which this computer's own ZFS has imported.`,
    );
  }
}

export const isFormerVdev = async ({ labels, source }: Candidate): Promise<boolean> =>
  labels.some(({ partition }) => partition === null) || withReader(source.path, wasVdev);

/** ZFS checks disks and its own labels itself, but would overwrite any other file without a word. */
export async function checkOverwritable(candidate: Candidate, force: boolean): Promise<void> {
  const { path, source } = candidate;
  if (!force && !source.isDevice && !(await isFormerVdev(candidate)) && (await holdsForeignData(source.path))) {
    throw new PoolbarError('refused', `${path} holds other data, so it was left untouched. To overwrite it, use -f.`);
  }
  if (source.size < MIN_VDEV_BYTES) {
    const sizes = `it has ${formatSize(source.size)}, and ZFS needs at least ${formatSize(MIN_VDEV_BYTES)}`;
    throw new PoolbarError('invalid', `${path} is too small: ${sizes}.`);
  }
}

/** Where no pool was found, a table that can't be read may be why. */
export function checkTableIsReadable(candidate: Candidate): Candidate {
  const { path, labels, table } = candidate;
  if (labels.length > 0 || !table?.problem) return candidate;
  throw new PoolbarError('invalid', `${path} ${table.problem}, and no pool was found in it. It was left untouched.`);
}
