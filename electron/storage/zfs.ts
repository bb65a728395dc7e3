import { PoolbarError } from '../common/errors';
import type { Guest } from '../vm/guest';
import type { GuestProcess } from '../vm/process';
import { parseDatasetMounts, type DatasetMount } from '../zfs/mount-table';
import type { DateCache } from './catalog/date-cache';
import { ListingCache } from './catalog/listing-cache';
import { Endpoint, TransferEndpoint } from './endpoint/endpoint';
import { ExportGate } from './export-gate';
import type { Readers } from './readers';

/** Runs ZFS commands that name no host path and change no mount. All others go through Commands. */
export class Zfs extends Endpoint {
  /** The same guest, as one end of a backup or a recovery. */
  readonly forTransfers = new TransferEndpoint(this.machine);

  constructor(
    guest: Guest,
    readers: Readers,
    readonly dates: DateCache,
    readonly exportGate = new ExportGate(),
  ) {
    const spawn = async (argv: readonly string[]): Promise<GuestProcess> => {
      await readers.makeWayFor(argv);
      const leave = await exportGate.enter(argv);
      try {
        const process = guest.spawn(argv);
        process.exited.then(leave, leave);
        return process;
      } catch (error) {
        leave();
        throw error;
      }
    };
    super({ spawn, account: null, protocol: guest.protocol, dates, listings: new ListingCache() });
  }

  /** ZFS would wait for ever to close a suspended pool, and hold up every other pool meanwhile. */
  async checkNotSuspended(pool: string, consequence = "it can't be closed"): Promise<void> {
    const { status, stdout, stderr } = await this.attempt(['busybox', 'cat', `/proc/spl/kstat/zfs/${pool}/state`], [1]);
    // The file is missing for a pool that is not open.
    if (status !== 0 && !/No such file|Not a directory/.test(stderr))
      throw new PoolbarError('guest', `Poolbar could not check whether ${pool} is suspended.`, stderr.trim());
    if (stdout.trim() !== 'SUSPENDED') return;
    const advice = `Resume it with "zpool clear ${pool}", or give up what it has not written with "poolbar stop --force".`;
    throw new PoolbarError('refused', `${pool} is suspended, so ${consequence}. ${advice}`);
  }

  async mounts(): Promise<DatasetMount[]> {
    return parseDatasetMounts(await this.run(['busybox', 'cat', '/proc/self/mounts']));
  }
}
