import { PoolbarError } from '../common/errors';
import type { Dataset, Snapshot } from '../contract/state';
import type { Guest } from '../vm/guest';
import type { Outcome } from '../vm/process';
import { listDatasets, listSnapshots, parseDatasets, parseSnapshots } from '../zfs/datasets';
import { explainZfsFailure } from '../zfs/errors';
import { parseDatasetMounts, type DatasetMount } from '../zfs/mount-table';
import type { Readers } from './readers';

/** Runs ZFS commands that name no host path and change no mount. All others go through Commands. */
export class Zfs {
  constructor(
    private readonly guest: Guest,
    private readonly readers: Readers,
  ) {}

  async attempt(argv: readonly string[], input?: string): Promise<Outcome> {
    await this.readers.makeWayFor(argv);
    return this.guest.attempt(argv, input);
  }

  async run(argv: readonly string[], input?: string): Promise<string> {
    const { status, stdout, stderr } = await this.attempt(argv, input);
    if (status !== 0) throw explainZfsFailure(stderr, argv[0] === 'zfs' ? argv.at(-1) : undefined);
    return stdout;
  }

  /** The named pools or datasets, and all below them. */
  async datasets(...roots: string[]): Promise<Dataset[]> {
    return roots.length ? parseDatasets(await this.run(listDatasets(roots))) : [];
  }

  async snapshots(dataset: string, recursive = false): Promise<Snapshot[]> {
    return parseSnapshots(await this.run(listSnapshots([dataset], recursive)));
  }

  /** ZFS would wait for ever to close a suspended pool, and hold up every other pool meanwhile. */
  async checkNotSuspended(pool: string, consequence = "it can't be closed"): Promise<void> {
    const { status, stdout, stderr } = await this.attempt(['busybox', 'cat', `/proc/spl/kstat/zfs/${pool}/state`]);
    // The file is missing for a pool that is not open.
    if (status !== 0 && !/No such file|Not a directory/.test(stderr))
      throw new PoolbarError('guest', `Poolbar could not check whether ${pool} is suspended.`, stderr.trim());
    if (stdout.trim() !== 'SUSPENDED') return;
    const advice = `Resume it with "zpool clear ${pool}", or give up what it has not written with "poolbar stop --force".`;
    throw new PoolbarError('refused', `${pool} is suspended, so ${consequence}. ${advice}`);
  }

  async mounts(): Promise<DatasetMount[]> {
    return parseDatasetMounts(await this.guest.run(['busybox', 'cat', '/proc/self/mounts']));
  }
}
