import { until } from '../../common/async';
import { PoolbarError } from '../../common/errors';
import { lines } from '../../common/text';
import { datasetOf } from '../../common/zfs-names';
import { checkSupports } from '../../compatibility/guests';
import { ZFS_FAILURES } from '../../vm/process';
import type { Zfs } from '../zfs';

const DEVICE_MS = 10_000;

/** A snapshot has a device only while its volume's `snapdev` is visible. */
export async function waitForDevice(zfs: Zfs, name: string): Promise<string> {
  const device = `/dev/zvol/${name}`;
  checkSupports(zfs, 'link-volumes');
  const isThere = async (): Promise<boolean> =>
    (await zfs.attempt(['sh', '-c', 'link-volumes && test -b "$0"', device], [1])).status === 0;
  if (await isThere()) return device;
  const [mode, snapshots] = lines(await zfs.run(['zfs', 'get', '-Ho', 'value', 'volmode,snapdev', datasetOf(name)]));
  const advice = 'Export it to a file, and import that into a pool that can be written.';
  if (mode === 'none')
    throw new PoolbarError('refused', `${datasetOf(name)} has volmode=none, which gives it no device.`);
  if (name.includes('@') && snapshots !== 'visible') {
    const { status, stderr } = await zfs.attempt(['zfs', 'set', 'snapdev=visible', datasetOf(name)], ZFS_FAILURES);
    if (status !== 0)
      throw new PoolbarError(
        'refused',
        `A snapshot of a volume can’t be mounted in a read-only pool. ${advice}`,
        stderr,
      );
  }
  if (await until(isThere, DEVICE_MS)) return device;
  throw new PoolbarError('guest', `ZFS made no device for ${name}.`);
}
