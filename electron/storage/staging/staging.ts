import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { coalesced, withinOrNull } from '../../common/async';
import { PoolbarError } from '../../common/errors';
import { MAX_NAME_LENGTH } from '../../common/names';
import { STAGED_PREFIX } from '../../common/staged-names';
import { isWithin, parentOf } from '../../common/text';
import { poolOf } from '../../common/zfs-names';
import { passOver } from '../../platform/log';
import type { StagedItem, StagingJournal } from './journal';
import { removeStaged, type RemovalNeeds } from './remove';
import { inOpenPool } from './remove-dataset';

// Long work builds its result under a staged name, and renames it when it is whole. Whatever still has a staged name
// when the work ends is removed. After a crash of the guest or the service, a later sweep removes it.

/** A leftover on a disk that has stopped answering must not hold up new work for ever. */
const SWEEP_WAIT_MS = 60_000;
/** How long a leftover is looked for while its place is away. */
const KEEP_LOOKING_MS = 90 * 86_400_000;
/** The shortest names are few, so two tasks can draw the same one. */
const NAME_TRIES = 50;

/** Gives one piece of work its staged names. It makes nothing itself. */
export interface Stage {
  /** Refuses if other running work makes this file or dataset too. */
  reserve(destination: string): void;
  /** Snapshots of a dataset and of those inside it, which go unless the function that this returns is called. */
  snapshots(name: string): () => void;
  /** An unused path in a folder of the host. `purpose`, such as "copying", becomes part of its name. */
  hostPath(folder: string, purpose: string): string;
  /** An unused path in a folder of the guest. */
  guestPath(folder: string, purpose: string): string;
  /** An unused name beside the dataset that it will become, which it reserves. Its last part has at most `room` letters. */
  dataset(destination: string, room?: number): string;
}

const randomHex = (digits: number): string => randomBytes(digits).toString('hex').slice(0, digits);

/** A tree whose names are near ZFS's limit has no room for the prefix. */
function datasetName(room: number): string {
  const usual = STAGED_PREFIX + randomHex(6);
  return usual.length <= room ? usual : `.${randomHex(Math.max(1, room - 1))}`;
}

export class Staging {
  /** Removes what interrupted work has left. What can't be removed now is logged, and kept for the next sweep. */
  readonly sweep = coalesced(async () => {
    const { leftovers } = this.journal;
    for (const item of leftovers) {
      await this.mountIfFinished(item).catch(passOver(`Mounting ${item.destination}`));
      await this.remove(item);
    }
    if (leftovers.length > 0) this.onSwept();
  });

  constructor(
    private readonly journal: StagingJournal,
    private readonly needs: RemovalNeeds,
    private readonly mountTree: (dataset: string) => Promise<unknown>,
    /** Tells whoever shows the state that a leftover has gone. */
    private readonly onSwept: () => void,
  ) {}

  get leftoverCount(): number {
    return this.journal.leftovers.length;
  }

  /** Runs work that stages something. Leftovers go first, since they may hold the space that it needs. */
  async run<T>(work: (stage: Stage) => Promise<T>): Promise<T> {
    const { journal } = this;
    await withinOrNull(SWEEP_WAIT_MS, this.sweep());
    const items: StagedItem[] = [];
    const reservations: (() => void)[] = [];
    const add = (kind: StagedItem['kind'], name: string, destination?: string): string => {
      items.push(journal.add({ kind, name, destination, ...this.placeOf(kind, name) }));
      return name;
    };
    const pathIn = (folder: string, purpose: string): string =>
      join(folder, `${STAGED_PREFIX}${purpose}-${randomHex(8)}`);
    const stage: Stage = {
      snapshots(name) {
        add('snapshots', name);
        const item = items.at(-1) as StagedItem;
        return () => {
          items.splice(items.indexOf(item), 1);
          journal.forget(item);
          journal.release(item);
        };
      },
      reserve: (destination) => void reservations.push(journal.reserve(destination)),
      hostPath: (folder, purpose) => add('host-path', pathIn(folder, purpose)),
      guestPath: (folder, purpose) => add('guest-path', pathIn(folder, purpose)),
      dataset(destination, room = MAX_NAME_LENGTH - parentOf(destination).length - 1) {
        stage.reserve(destination);
        const names = Array.from({ length: NAME_TRIES }, () => `${parentOf(destination)}/${datasetName(room)}`);
        const name = names.find((each) => !journal.has(each) && each !== destination);
        if (!name) throw new PoolbarError('busy', `Too many tasks are at work beside ${destination}. Try again later.`);
        return add('dataset', name, destination);
      },
    };
    try {
      return await work(stage);
    } finally {
      for (const item of items) {
        await this.remove(item);
        journal.release(item);
      }
      for (const end of reservations) end();
    }
  }

  /** What it takes to find an item again after its pool or dataset was away. */
  private placeOf(kind: StagedItem['kind'], name: string): Pick<StagedItem, 'pool' | 'holder'> {
    const { devices, mounts } = this.needs;
    if (kind === 'dataset' || kind === 'snapshots')
      return { pool: devices.pools.find((pool) => pool.name === poolOf(name))?.guid };
    const path = kind === 'host-path' ? mounts.host.guestPathOf(name) : name;
    const [holder] = mounts.inGuest
      .filter((mount) => isWithin(path, mount.path))
      .sort((a, b) => b.path.length - a.path.length);
    return { holder: holder && { dataset: holder.dataset, path: holder.path } };
  }

  /** A crash can come after a dataset has got its name, and before it was mounted. */
  private async mountIfFinished({ destination, ...item }: StagedItem): Promise<void> {
    const finished = destination && inOpenPool(this.needs.devices, { ...item, name: destination });
    if (finished && (await this.needs.zfs.catalog.has(finished.name))) await this.mountTree(finished.name);
  }

  private async remove(item: StagedItem): Promise<void> {
    const remove = async (): Promise<void> => {
      const isGone = await removeStaged(this.needs, item);
      if (isGone || Date.now() - item.createdAt > KEEP_LOOKING_MS) this.journal.forget(item);
    };
    await remove().catch(passOver(`Removing ${item.name}`));
  }
}
