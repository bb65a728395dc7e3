import { join } from 'node:path';
import { z } from 'zod';
import { messageOf } from '../../common/errors';
import { isWithin, renamed } from '../../common/text';
import { datasetOf, labelOf, poolOf } from '../../common/zfs-names';
import { checkSupports } from '../../compatibility/guests';
import { groupId, userId } from '../../host/user';
import { StateFile, type Report } from '../../platform/state-file';
import type { DatasetMount } from '../../zfs/mount-table';
import { listExisting } from '../catalog/listings';
import type { Zfs } from '../zfs';
import { waitForDevice } from './volume-device';

/** A volume or its snapshot, and the names of its folder in the mount root and of its file there. */
const attachment = z.object({ name: z.string(), guid: z.string(), folder: z.string(), file: z.string() });
type Attachment = z.infer<typeof attachment>;

/** The volumes that the user has attached. Each is shown again whenever it can be, until it is detached or gone. */
export class AttachedVolumes {
  private readonly record: StateFile<{ volumes: Attachment[] }>;

  constructor(
    private readonly zfs: Zfs,
    private readonly mountRoot: string,
    stateFolder: string,
    report: Report,
  ) {
    const schema = z.object({ volumes: z.array(attachment) });
    this.record = new StateFile(join(stateFolder, 'volumes.json'), schema, { volumes: [] }, report);
  }

  get all(): readonly Attachment[] {
    return this.record.value.volumes;
  }

  /** The file that stands for it, on the host as in the guest. */
  pathOf({ folder, file }: Attachment): string {
    return join(this.mountRoot, folder, file);
  }

  remember(added: Attachment): void {
    this.record.write({ volumes: [...this.all.filter(({ name }) => name !== added.name), added] });
  }

  forget(name: string): void {
    if (this.all.some((each) => each.name === name))
      this.record.write({ volumes: this.all.filter((each) => each.name !== name) });
  }

  /** A renamed volume keeps its path, which a virtual machine's settings may name. */
  follow(from: string, to: string): void {
    const rename = (name: string): string =>
      name === from && name.includes('@')
        ? `${datasetOf(name)}@${labelOf(to)}`
        : renamed(datasetOf(name), from, to) + name.slice(datasetOf(name).length);
    if (this.all.length > 0)
      this.record.write({ volumes: this.all.map((each) => ({ ...each, name: rename(each.name) })) });
  }

  /** Shows in the guest those that are not there yet. Returns the mounts that it made, and why it could not make others. */
  async restore(
    inGuest: readonly DatasetMount[],
    isWithdrawn: (name: string) => boolean,
  ): Promise<{ made: DatasetMount[]; problems: Map<string, string> }> {
    const made: DatasetMount[] = [];
    const problems = new Map<string, string>();
    for (const wanted of this.all) {
      const { name } = wanted;
      const path = join(this.mountRoot, wanted.folder);
      if (isWithdrawn(name) || inGuest.some(({ dataset }) => dataset === name)) continue;
      try {
        if (!(await this.isReady(wanted))) continue;
        const taker = inGuest.find((mount) => isWithin(mount.path, path));
        if (taker) throw new Error(`${taker.dataset} has taken its folder, ${path}.`);
        checkSupports(this.zfs, 'attach-volume');
        await waitForDevice(this.zfs, name);
        await this.zfs.run(['attach-volume', name, path, wanted.file, `${userId}`, `${groupId}`]);
        made.push({ dataset: name, path, isVolume: true, isDisk: true });
      } catch (error) {
        problems.set(name, `${name} could not be attached. ${messageOf(error)}`);
      }
    }
    return { made, problems };
  }

  /** It waits while its pool is closed or its key is missing. One that is gone from its pool is forgotten. */
  private async isReady({ name, guid }: Attachment): Promise<boolean> {
    const pool = poolOf(name);
    await this.zfs.checkNotSuspended(pool, 'its volumes can’t be read');
    const listing = await listExisting(this.zfs, ['zfs', 'list', '-Hpo', 'guid,keystatus', pool, name]);
    const own = listing.split('\n').find((line) => line.startsWith(`${guid}\t`));
    if (listing !== '' && !own) this.forget(name);
    return own !== undefined && !own.endsWith('unavailable');
  }
}
