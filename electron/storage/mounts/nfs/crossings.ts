import { join } from 'node:path';
import { withinOrNull } from '../../../common/async';
import { unescapeOctal } from '../../../common/bytes';
import { isWithin, lines } from '../../../common/text';
import { poolOf } from '../../../common/zfs-names';
import { lookUpAgain, readNfsMounts, type NfsMount } from '../../../host/mounts/nfs/linux';
import { log, passOver } from '../../../platform/log';
import type { Guest } from '../../../vm/guest';
import type { DatasetMount } from '../../../zfs/mount-table';

const PATIENCE_MS = 20_000;
const IN_SNAPSHOTS = '/.zfs/snapshot/';
/** A pool whose state can't be read is left out, like one that is suspended. */
const LIST_ANSWERING_POOLS = `cd /proc/spl/kstat/zfs && for pool in *; do
  if read -r state <"$pool/state" && [ "$state" != SUSPENDED ]; then echo "$pool"; fi
done`;

export interface Crossings {
  mountRoot: string;
  onHost: NfsMount[];
  /** The guest's mounts when the host was last told. */
  before: DatasetMount[];
  now: DatasetMount[];
  /** Whether the host's mount of a snapshot, named by its path in the guest, may have outlived it. */
  isInDoubt(snapshotPath: string): boolean;
}

/** The host's paths at which it may still see another file system than the guest does. */
export function outdatedPaths({ mountRoot, onHost, before, now, isInDoubt }: Crossings): string[] {
  const shown = onHost.map(({ exported, path }) => ({ path, guestPath: join(mountRoot, exported) }));
  const earlier = new Map(before.map(({ path, dataset }) => [path, dataset]));
  const mounted = new Set(now.map(({ path }) => path));
  const added = now.filter(({ path, dataset }) => earlier.get(path) !== dataset).map(({ path }) => path);
  const gone = shown
    .map(({ guestPath }) => guestPath)
    .filter((path) => (path.includes(IN_SNAPSHOTS) ? isInDoubt(path) : !mounted.has(path)));
  const paths = [...added, ...gone].flatMap((changed) =>
    shown
      .filter(({ guestPath }) => changed !== guestPath && isWithin(changed, guestPath))
      .map(({ path, guestPath }) => path + changed.slice(guestPath.length)),
  );
  // Outer ones first.
  return [...new Set(paths)].sort();
}

/**
 * Tells Linux's NFS client where the guest's mounts have changed. The client trusts a name for as long as its folder is
 * unchanged, and a mount changes no folder. So it would go on showing the empty folder below a dataset that was just
 * mounted, and would keep its own mounts of datasets and snapshots that are gone.
 */
export class NfsCrossings {
  private told: DatasetMount[] | null;

  constructor(
    private readonly guest: Guest,
    private readonly mountRoot: string,
    private readonly port: number,
    adopted: boolean,
  ) {
    // Host mounts outlast a guest, and what they saw in the last one is unknown.
    this.told = adopted ? null : [];
  }

  async reconcile(now: DatasetMount[]): Promise<void> {
    const onHost = await readNfsMounts(this.port);
    const showsSnapshots = onHost.some(({ exported }) => exported.includes(IN_SNAPSHOTS));
    const isInDoubt = showsSnapshots ? await this.readDoubts(now) : (): boolean => false;
    const paths = outdatedPaths({ mountRoot: this.mountRoot, onHost, before: this.told ?? now, now, isInDoubt });
    this.told = now;
    if (paths.length === 0) return;
    const lookedUp = lookUpAgain(paths).catch(passOver('Showing changed mounts over NFS'));
    if ((await withinOrNull(PATIENCE_MS, lookedUp)) === null) log(`Still looking up ${paths.length} changed mounts.`);
  }

  /** ZFS unmounts a snapshot when it destroys or renames it. A look into a suspended pool would only wait. */
  private async readDoubts(now: DatasetMount[]): Promise<Crossings['isInDoubt']> {
    const [table, pools] = await Promise.all([
      this.guest.run(['busybox', 'cat', '/proc/self/mounts']),
      this.guest.run(['busybox', 'sh', '-c', LIST_ANSWERING_POOLS]),
    ]);
    const mounted = new Set(lines(table).map((line) => unescapeOctal(line.split(' ')[1] ?? '', 3)));
    const answering = now.filter(({ dataset }) => lines(pools).includes(poolOf(dataset)));
    return (snapshotPath) =>
      !mounted.has(snapshotPath) && answering.some(({ path }) => snapshotPath.startsWith(path + IN_SNAPSHOTS));
  }
}
