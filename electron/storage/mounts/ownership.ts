import { isWithin } from '../../common/text';
import { groupId, userId } from '../../host/user';
import { passOver } from '../../platform/log';
import type { Guest } from '../../vm/guest';
import type { CommandLine } from '../../zfs/commands/command-line';
import type { DatasetMount } from '../../zfs/mount-table';

/** Gives the user the top folder of each dataset that they create, when it is first mounted. Nothing else. */
export class Ownership {
  private readonly created = new Set<string>();
  private mounted = new Set<string>();
  private createdParents: ((dataset: string) => boolean)[] = [];

  constructor(private readonly guest: Guest) {}

  /** Call it before a create command, and what it returns after. */
  expect(command: CommandLine): (succeeded: boolean) => void {
    const name = (command.tool === 'zpool' && command.options('t')[0]?.value) || command.words[0];
    const mountedBefore = this.mounted;
    return (succeeded) => {
      if (!succeeded || name === undefined || mountedBefore.has(name)) return;
      this.created.add(name);
      if (command.has('p'))
        this.createdParents.push((dataset) => isWithin(name, dataset) && !mountedBefore.has(dataset));
    };
  }

  async handOver(mounts: DatasetMount[]): Promise<void> {
    const isNew = (dataset: string): boolean =>
      this.created.delete(dataset) || this.createdParents.some((matches) => matches(dataset));
    const paths = mounts.filter(({ dataset }) => isNew(dataset)).map(({ path }) => path);
    this.createdParents = [];
    this.mounted = new Set(mounts.map(({ dataset }) => dataset));
    if (userId === 0 || paths.length === 0) return;
    // The change fails, harmlessly, on a dataset that was created read-only.
    await this.guest
      .run(['/usr/bin/chown', '--from=0:0', `${userId}:${groupId}`, ...paths])
      .catch(passOver('Giving a new dataset to its creator'));
  }
}
