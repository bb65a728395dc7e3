import { rename } from 'node:fs/promises';
import { homedir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { oneAtATime, withinOrNull } from '../../common/async';
import { messageOf, PoolbarError } from '../../common/errors';
import { withEnding } from '../../common/file-names';
import { formatSize } from '../../common/format';
import { isWorking, leavesOf } from '../../common/pools/vdevs';
import type { PoolStatus } from '../../contract/state';
import { createSparseFile } from '../../host/files/backing-file';
import { exists, flushToDrive, freeBytesAt } from '../../host/files/io';
import { identityOfFile, newPlaceOf } from '../../host/files/moved';
import { physicalPath } from '../../host/files/paths';
import { log, passOver } from '../../platform/log';
import { DiskUnreadable, moveDiskTo, settleMove, storedBytesOf } from '../../vm/block-mirror';
import type { Disk } from '../../vm/disks';
import type { Guest } from '../../vm/guest';
import type { Devices } from './devices';

/** A file on a server that does not answer must hold up nothing. */
const LOOK_MS = 1000;
const SPARE_BYTES = 16 << 20;

/** The part of `Staging` that is used here, which lies in a higher layer. */
interface FileStaging {
  run<T>(work: (stage: { hostPath(folder: string, purpose: string): string }) => Promise<T>): Promise<T>;
}

/** Where it was, unless another file is there by now. */
async function freePlaceFor(oldPath: string, chosenFolder?: string): Promise<string> {
  const folder = chosenFolder ?? ((await exists(dirname(oldPath))) ? dirname(oldPath) : homedir());
  let path = join(folder, basename(oldPath));
  for (let number = 1; await exists(path); number++)
    path = join(folder, withEnding(basename(oldPath), number === 1 ? ' (saved)' : ` (saved ${number})`));
  return path;
}

/** A backing file that is deleted or replaced lives on for as long as QEMU has it open, and no longer. */
export class LostFiles {
  private readonly lost = new Set<string>();
  private readonly looking = new Set<string>();
  private readonly inTurn = oneAtATime();

  constructor(
    private readonly guest: Guest,
    private readonly devices: Devices,
    private readonly staging: FileStaging,
  ) {}

  /** A pool's lost files, as last seen. A device that the pool no longer uses is left out. */
  of({ vdevs, health }: PoolStatus): Disk[] {
    const leaves = leavesOf(vdevs).filter(
      (leaf) => (isWorking(leaf) || health === 'SUSPENDED') && leaf.role !== 'cache',
    );
    const disks = new Set(leaves.flatMap(({ path }) => this.devices.behind(path)?.disk ?? []));
    return [...disks].filter(({ identity }) => this.lost.has(identity));
  }

  /** Follows the files that were only moved. Returns a text that changes whenever what was found does. */
  async look(): Promise<string> {
    const files = this.devices.disks.all.filter(
      ({ isDevice, identity, links }) => !isDevice && links.length > 0 && !this.looking.has(identity),
    );
    await withinOrNull(
      LOOK_MS,
      Promise.all(files.map((disk) => this.lookAt(disk).catch(passOver(`Looking for ${disk.path}`)))),
    );
    return this.devices.disks.all.map(({ path, identity }) => `${path} ${this.lost.has(identity)}`).join();
  }

  /** Throws if a file can't be saved. Returns a sentence for each that was. */
  save(isWanted: (pool: PoolStatus) => boolean, folder?: string): Promise<string[]> {
    return this.inTurn(async () => {
      await this.look();
      const sentences: string[] = [];
      for (const pool of this.devices.pools.filter(isWanted)) {
        for (const disk of this.of(pool)) {
          const path = await this.devices.holding(disk, async () => {
            const settled = await this.settle(disk);
            return this.staging.run((stage) => this.saveOne(pool.name, settled, stage.hostPath, folder));
          });
          if (path)
            sentences.push(
              `${disk.path} was deleted or replaced while ${pool.name} was open. Its data is now in ${path}, which opens from now on.`,
            );
        }
      }
      return sentences;
    });
  }

  private async lookAt({ lun, path, identity, node }: Disk): Promise<void> {
    this.looking.add(identity);
    try {
      const isInPlace = (await identityOfFile(path)) === identity;
      const moved = isInPlace ? null : await newPlaceOf(this.guest.qemuPid, path, identity);
      const isCurrent = this.devices.disks.all.some((disk) => disk.identity === identity);
      if (moved && isCurrent) await this.devices.noteMove(lun, { path: moved, identity, node });
      if (isInPlace || moved) this.lost.delete(identity);
      else this.lost.add(identity);
    } finally {
      this.looking.delete(identity);
    }
  }

  private async settle(disk: Disk): Promise<Disk> {
    const settled = await settleMove(this.guest.qmp, disk);
    await this.devices.noteMove(disk.lun, { path: disk.path, identity: disk.identity, node: settled.node });
    return settled;
  }

  /** Returns null for a file that can't be read any more, as on a disk that was unplugged. */
  private async saveOne(
    pool: string,
    disk: Disk,
    stagedPath: (folder: string, purpose: string) => string,
    folder?: string,
  ): Promise<string | null> {
    const { qmp } = this.guest;
    let path = await freePlaceFor(disk.path, folder);
    const refuse = (cause: string): PoolbarError =>
      new PoolbarError(
        'limit',
        `${disk.path} was deleted or replaced, so closing ${pool} would lose it. It could not be saved in ${dirname(path)}: ${cause}. Make room there, or save it elsewhere in the app.`,
      );
    await this.devices.checkOutsidePools([path, await physicalPath(path)]);
    const [needed, free] = await Promise.all([storedBytesOf(qmp, disk), freeBytesAt(dirname(path))]);
    if (needed + SPARE_BYTES > free)
      throw refuse(`it needs ${formatSize(needed + SPARE_BYTES)}, and ${formatSize(free)} is free`);

    const partial = stagedPath(dirname(path), 'saving');
    try {
      await createSparseFile(partial, disk.size);
      const identity = (await identityOfFile(partial)) ?? '';
      const node = await moveDiskTo(qmp, disk, partial, async () => {
        path = await physicalPath(await freePlaceFor(disk.path, folder));
        await flushToDrive(partial);
        await rename(partial, path);
      });
      await this.devices.noteMove(disk.lun, { path, identity, node });
      this.lost.delete(disk.identity);
      for (const each of [path, dirname(path)]) await flushToDrive(each);
      return path;
    } catch (error) {
      if (!(error instanceof DiskUnreadable)) throw refuse(messageOf(error).replace(/\.$/, ''));
      log(`${disk.path} can’t be read any more: ${messageOf(error)}`);
      return null;
    }
  }
}
