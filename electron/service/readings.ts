import { coalesced, oneAtATime } from '../common/async';
import { shortageOf } from '../common/pools/space';
import type { Dataset } from '../contract/datasets';
import type { Pool, PoolStatus } from '../contract/state';
import { logError, passOver } from '../platform/log';
import { describePools, readDatasets, type InventoryNeeds } from '../storage/pools/inventory';
import type { OpenPools } from '../storage/pools/open-pools';
import { joinChanges, type Changed } from '../zfs/changes';
import type { DiskHealthReadings } from './watch/disk-health';

/** A script's burst of commands is read back once. */
const REFRESH_DELAY_MS = 250;

type Source = InventoryNeeds & { pools: OpenPools };

/** The pools and datasets as last read from ZFS. */
export class Readings {
  /** Rises whenever ZFS may have changed. */
  revision = 0;
  private datasets = new Map<string, Dataset[]>();
  /** What has changed since the last reading. */
  private changed: Changed = [];
  private inTurn = oneAtATime();
  private timer: NodeJS.Timeout | undefined;

  /** `watched` says that a tray or window shows them, so they are kept fresh without being asked for. */
  constructor(
    private readonly watched: boolean,
    private readonly source: () => Source | undefined,
    private readonly onChange: () => void,
    readonly diskHealth: DiskHealthReadings,
  ) {}

  get pools(): Pool[] {
    const source = this.source();
    return source ? describePools(source, this.datasets).map((pool) => this.diskHealth.addTo(pool)) : [];
  }

  get poolStatuses(): PoolStatus[] {
    return this.source()?.devices.pools ?? [];
  }

  /** Names each pool that is short of space, and the kind of shortage. */
  get shortages(): string[] {
    return [...this.datasets].flatMap(([guid, datasets]) => {
      const shortage = shortageOf({ datasets });
      return shortage ? `${guid} ${shortage.word}` : [];
    });
  }

  /** How many bytes the guest has written to its disks. QEMU knows, so asking does not wake the guest. */
  async bytesWritten(): Promise<number> {
    const disks = this.source()?.devices.disks;
    return disks ? (await disks.traffic(disks.all)).written : 0;
  }

  /** Takes a new session's first reading, so that its pools are never shown without their datasets. */
  async begin(source: Source): Promise<void> {
    this.datasets = new Map();
    this.inTurn = oneAtATime();
    if (!this.watched) return;
    this.datasets = await readDatasets(source, this.datasets).catch(passOver('Reading the datasets', this.datasets));
  }

  readonly refreshSoon = (changed: Changed = null): void => {
    if (!this.watched) return;
    this.changed = joinChanges(this.changed, changed);
    this.timer ??= setTimeout(() => void this.readChanged(), REFRESH_DELAY_MS);
  };

  /** Reads everything, and tells lists that were fetched on demand to reload. */
  readonly refresh = (): Promise<void> => {
    this.changed = null;
    return this.readChanged();
  };

  private readonly readChanged = coalesced(async (): Promise<void> => {
    const { changed } = this;
    clearTimeout(this.timer);
    this.timer = undefined;
    this.changed = [];
    this.revision++;
    await this.update('datasets', changed);
  });

  /** Reconciles the pools, which also records them and detaches unused disks. Reading datasets takes longer. */
  async update(depth: 'pools' | 'datasets', changed: Changed = null): Promise<void> {
    const source = this.source();
    if (!source) return;
    const read = async (): Promise<void> => void (this.datasets = await readDatasets(source, this.datasets, changed));
    try {
      await source.pools.reconcile();
      // In turns, so that a slow reading of all can't overwrite a later one of a few.
      if (depth === 'datasets') await this.inTurn(read);
    } catch (error) {
      // A pool went away between the two reads. The command that took it asks for another refresh.
      logError(error);
    }
    this.onChange();
  }
}
