import { join } from 'node:path';
import { z } from 'zod';
import { leavesOf } from '../../common/pools/vdevs';
import { diskHealth, type DiskHealth, type Pool } from '../../contract/state';
import { readSmart } from '../../host/disks/smart';
import type { Helper } from '../../host/helper/client';
import { stateFolder } from '../../platform/locations';
import { passOver } from '../../platform/log';
import { StateFile, type Report } from '../../platform/state-file';
import type { Devices } from '../../storage/devices/devices';

/** Longer than the time between two looks, and shorter than any disk waits before it spins down. */
const AWAKE_SECONDS = 15;
const READ_EVERY_MS = 30 * 60_000;

const stored = z.object({ disks: z.array(diskHealth) });

/** SMART of the pools' real disks. A disk is asked only just after ZFS has used it, so none is ever woken or kept awake. */
export class DiskHealthReadings {
  private readonly file: StateFile<z.infer<typeof stored>>;
  /** When each vdev's disk was last asked, whether it answered or not. */
  private readonly askedAt = new Map<string, number>();

  constructor(
    private readonly helper: Helper,
    report: Report,
    private readonly onChange: () => void,
  ) {
    this.file = new StateFile(join(stateFolder(), 'smart.json'), stored, { disks: [] }, report);
  }

  addTo(pool: Pool): Pool {
    const disks = leavesOf(pool.vdevs).flatMap(({ guid, path }) =>
      this.file.value.disks.flatMap((each) => (each.vdev === guid ? { ...each, path } : [])),
    );
    return disks.length > 0 ? { ...pool, disks } : pool;
  }

  async look(devices: Devices): Promise<void> {
    const due = devices.leaves.flatMap(({ guid, path }) => {
      const disk = devices.behind(path)?.disk;
      return disk?.isDevice && Math.abs(Date.now() - (this.askedAt.get(guid) ?? 0)) > READ_EVERY_MS
        ? { guid, path, disk }
        : [];
    });
    for (const { guid, path, disk } of due) {
      if (!(await devices.disks.usedWithin(AWAKE_SECONDS)).some(({ lun }) => lun === disk.lun)) continue;
      this.askedAt.set(guid, Date.now());
      const reading = await readSmart(disk.path, this.helper).catch(passOver(`Reading SMART of ${disk.path}`));
      if (reading) this.save({ ...reading, vdev: guid, path, readAt: Date.now() });
    }
  }

  private save(read: DiskHealth): void {
    this.file.write({ disks: [...this.file.value.disks.filter(({ vdev }) => vdev !== read.vdev), read] });
    this.onChange();
  }
}
