import type { Dataset, Snapshot } from '../contract/state';
import type { Guest } from '../vm/guest';
import { listDatasets, listSnapshots, parseDatasets, parseSnapshots } from '../zfs/datasets';
import { explainZfsFailure } from '../zfs/errors';
import { parseDatasetMounts, type DatasetMount } from '../zfs/mount-table';

/** Runs ZFS commands that name no host path and change no mount. All others go through Commands. */
export class Zfs {
  constructor(readonly guest: Guest) {}

  async run(argv: readonly string[], input?: string): Promise<string> {
    const { status, stdout, stderr } = await this.guest.run(argv, input);
    if (status !== 0) throw explainZfsFailure(stderr);
    return stdout;
  }

  /** The named pools or datasets, and all below them. */
  async datasets(...roots: string[]): Promise<Dataset[]> {
    return roots.length ? parseDatasets(await this.run(listDatasets(roots))) : [];
  }

  async snapshots(dataset: string, recursive = false): Promise<Snapshot[]> {
    return parseSnapshots(await this.run(listSnapshots([dataset], recursive)));
  }

  async mounts(): Promise<DatasetMount[]> {
    return parseDatasetMounts(await this.guest.must(['busybox', 'cat', '/proc/self/mounts']));
  }
}
